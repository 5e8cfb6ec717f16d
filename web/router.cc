#include "web/router.h"

#include "web/cascadas/pages.h"

namespace sluice::web {
namespace {

constexpr std::string_view kPages = "/hmi/";

Response Redirect(std::string_view to) {
  return {.status = 303, .headers = {{"Location", std::string(to)}}};
}

}  // namespace

Response Router::Route(const Request& request) {
  const std::shared_ptr<const rules::RuleSet> rules = engine_.Rules();
  const rules::Settings& settings = rules->settings;
  const std::string& path = request.path;
  // MBLogic's clients post to /mbhmi, or to the address of their own page.
  if (request.method == "POST" && settings.cascadas &&
      (path == "/cascadas" || path == "/mbhmi" || path.starts_with(kPages) ||
       !request.Header("cascadas").empty())) {
    return cascadas_.Serve(
        request, *settings.cascadas,
        IsFromAnotherSite(request) ? std::nullopt : doorkeeper_.Identify(request, settings));
  }
  if (request.method != "GET" && request.method != "HEAD")
    return {.status = 405,
            .body = "only GET and HEAD are served here\n",
            .headers = {{"Allow", "GET, HEAD"}}};
  if (path == "/metrics")
    return {200, engine_.Metrics(), "text/plain; version=0.0.4; charset=utf-8"};
  if (path == "/healthz") return {200, "ok\n"};
  if (path == "/readyz")
    return engine_.IsReady() ? Response{200, "ok\n"} : Response{503, "the state cannot be saved\n"};

  const std::optional<Caller> caller = doorkeeper_.Identify(request, settings);
  if (!caller || (path == "/login" && caller->user == nullptr)) return Challenge();
  const bool has_pages = settings.cascadas && !settings.cascadas->pages.empty();
  if (path == "/login" || (path == "/hmi" && has_pages)) return Redirect(has_pages ? kPages : "/");
  if (path.starts_with(kPages) && has_pages)
    return ServePage(settings.cascadas->pages, path.substr(kPages.size()));
  return {404, "not found\n"};
}

}  // namespace sluice::web
