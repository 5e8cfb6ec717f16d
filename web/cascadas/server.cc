#include "web/cascadas/server.h"

#include "codecs/json/writer.h"

namespace sluice::web {

Session& CascadasServer::SessionOf(const std::string& key, Millis now) {
  constexpr size_t kMaxSessions = 256;
  if (sessions_.size() == kMaxSessions && !sessions_.contains(key)) {
    // Those that remember a write go last, so that readers cannot make it be repeated.
    const auto rank = [](const auto& entry) {
      return std::pair(!entry.second.writes.empty(), entry.second.used_at);
    };
    sessions_.erase(
        std::min_element(sessions_.begin(), sessions_.end(),
                         [&](const auto& a, const auto& b) { return rank(a) < rank(b); }));
  }
  Session& session = sessions_[key];
  session.used_at = now;
  return session;
}

Response CascadasServer::Serve(const Request& http, const rules::CascadasOutput& output,
                               const std::optional<Caller>& caller) {
  const std::string_view header = http.Header("cascadas");
  const absl::StatusOr<cascadas::Request> request =
      cascadas::ReadRequest(header.empty() ? http.body : header);
  // A form on any site can send a body, but neither that header nor that type.
  const bool could_be_a_form = header.empty() && !http.Header("content-type").starts_with(kJson);
  const bool changes_something =
      request.ok() && (!request->write.empty() || !request->alarmack.empty());

  json::Writer out;
  out.BeginObject().Key("id").String(output.id).Key("msgid").Integer(
      request.ok() ? request->msgid.value_or(0) : 0);
  std::string_view status = "servererror";
  if (!caller || (could_be_a_form && changes_something)) {
    status = "unauthorized";
  } else if (!request.ok()) {
    status = "protocolerror";
  } else {
    engine_.Visit([&](engine::Interior& interior) {
      Session& session =
          SessionOf(fmt::format("{}\n{}\n{}", caller->name, http.client_address, request->id),
                    interior.core.now);
      status = Answer(*request, *caller, output, session, interior, out);
    });
  }
  out.Key("stat").String(status);
  out.Key("timestamp").Raw(cascadas::Seconds(engine::SystemClock().UnixNanoseconds() / 1'000'000));
  return {200, cascadas::AsAscii(out.EndObject().view()), kJson};
}

}  // namespace sluice::web
