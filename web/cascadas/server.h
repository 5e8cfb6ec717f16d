#pragma once

#include <optional>

#include "engine/engine.h"
#include "web/access.h"
#include "web/cascadas/exchange.h"
#include "web/http.h"

namespace sluice::web {

// Cascadas over HTTP. A request is read and its answer is sent on the listener's thread; only the
// answering is done on the broker's.
class CascadasServer {
 public:
  explicit CascadasServer(engine::Engine& engine) : engine_(engine) {}

  Response Serve(const Request& http, const rules::CascadasOutput& output,
                 const std::optional<Caller>& caller);

 private:
  Session& SessionOf(const std::string& key, Millis now);

  engine::Engine& engine_;
  rules::ByName<Session> sessions_;  // only touched in visits
};

}  // namespace sluice::web
