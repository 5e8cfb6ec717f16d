#include "web/router.h"

#include <fmt/format.h>

#include "engine/rules/rule_book.h"
#include "web/cascadas/pages.h"
#include "web/status/page.h"

namespace sluice::web {
namespace {

constexpr std::string_view kPages = "/hmi/";

Response Redirect(std::string_view to) {
  return {.status = 303, .headers = {{"Location", std::string(to)}}};
}

}  // namespace

Response Router::Route(const Request& request) {
  const std::shared_ptr<const rules::RuleSet> rules = engine_.Book()->rules;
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
  const bool takes_post = path == "/api/sql";
  if (takes_post ? request.method != "POST" : request.method != "GET" && request.method != "HEAD") {
    return {.status = 405,
            .body = "this method is not served here\n",
            .headers = {{"Allow", takes_post ? "POST" : "GET, HEAD"}}};
  }
  if (path == "/metrics")
    return {200, engine_.Metrics(), "text/plain; version=0.0.4; charset=utf-8"};
  if (path == "/healthz") return {200, "ok\n"};
  if (path == "/readyz") return Readiness();

  const std::optional<Caller> caller = doorkeeper_.Identify(request, settings);
  if (!caller || (path == "/login" && caller->user == nullptr)) return Challenge();
  const bool has_pages = settings.cascadas && !settings.cascadas->pages.empty();
  if (path == "/login" || (path == "/hmi" && has_pages)) return Redirect(has_pages ? kPages : "/");
  if (path.starts_with(kPages) && has_pages)
    return ServePage(settings.cascadas->pages, path.substr(kPages.size()));
  return RouteStatus(request, *caller);
}

Response Router::Readiness() const {
  const std::vector<std::string_view> problems = engine_.Problems();
  return problems.empty() ? Response{200, "ok\n"}
                          : Response{503, fmt::format("{}\n", fmt::join(problems, "\n"))};
}

Response Router::RouteStatus(const Request& request, const Caller& caller) {
  if (std::optional<Response> file = StatusPageFile(request.path)) return *std::move(file);
  std::string_view route = request.path;
  if (!Consume(route, "/api/")) return {404, "not found\n"};
  if (!caller.sees_everything()) return {403, "this user may see only some tags or zones\n"};
  if (IsFromAnotherSite(request)) return {403, "another site's page may not ask this\n"};
  return route == "sql" ? api_.TrySql(request) : api_.Get(route, request);
}

}  // namespace sluice::web
