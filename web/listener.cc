#include "web/listener.h"

#include <string_view>

#include <civetweb.h>
#include <fmt/core.h>

#include "engine/threads.h"

// CivetWeb waits with poll. A server that uses select fails in a broker with a thousand clients.
namespace sluice::web {
namespace {

struct Response {
  int status;
  std::string body;
  std::string_view content_type = "text/plain; charset=utf-8";
};

Response Route(const engine::Engine& engine, std::string_view method, std::string_view path) {
  if (method != "GET" && method != "HEAD") return {405, "only GET and HEAD are served\n"};
  if (path == "/metrics")
    return {200, engine.Metrics(), "text/plain; version=0.0.4; charset=utf-8"};
  if (path == "/healthz") return {200, "ok\n"};
  if (path == "/readyz") {
    return engine.IsReady() ? Response{200, "ok\n"} : Response{503, "the state cannot be saved\n"};
  }
  return {404, "not found; there are /metrics, /healthz and /readyz\n"};
}

int Serve(mg_connection* connection) noexcept {
  try {
    const mg_request_info& request = *mg_get_request_info(connection);
    const std::string_view method = request.request_method;
    const Response response = Route(*static_cast<const engine::Engine*>(request.user_data), method,
                                    request.local_uri != nullptr ? request.local_uri : "");
    const std::string text = fmt::format(
        "HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\n{}Connection: close\r\n\r\n{}",
        response.status, mg_get_response_code_text(connection, response.status),
        response.content_type, response.body.size(),
        response.status == 405 ? "Allow: GET, HEAD\r\n" : "",
        method == "HEAD" ? "" : response.body);
    mg_write(connection, text.data(), text.size());
    return response.status;
  } catch (...) {
    mg_send_http_error(connection, 500, "%s", "internal error");
    return 500;
  }
}

// CivetWeb gives the cause of a failed start only to its log, on the thread that starts it.
thread_local char first_complaint[256];

int NoteComplaint(const mg_connection* /*connection*/, const char* message) noexcept {
  if (first_complaint[0] == '\0')
    std::string_view(message).copy(first_complaint, sizeof first_complaint - 1);
  return 1;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Listener>> Listener::Start(const std::string& address,
                                                          const engine::Engine& engine) {
  mg_callbacks callbacks{};
  callbacks.begin_request = Serve;
  callbacks.log_message = NoteComplaint;
  const char* options[] = {"listening_ports",    address.c_str(), "num_threads", "4",
                           "request_timeout_ms", "3000",          nullptr};
  std::fill(std::begin(first_complaint), std::end(first_complaint), '\0');
  const engine::SignalsBlocked blocked;
  mg_init_library(0);
  mg_context* context = mg_start(&callbacks, const_cast<engine::Engine*>(&engine), options);
  if (context != nullptr) return std::unique_ptr<Listener>(new Listener(context));
  mg_exit_library();
  return absl::UnavailableError(fmt::format("http.listen {}: {}", address, first_complaint));
}

Listener::~Listener() {
  mg_stop(context_);
  mg_exit_library();
}

}  // namespace sluice::web
