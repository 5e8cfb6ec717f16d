#pragma once

#include "engine/engine.h"
#include "web/access.h"
#include "web/cascadas/server.h"
#include "web/http.h"
#include "web/status/api.h"

namespace sluice::web {

// Every route of the listener. Safe on any thread.
class Router {
 public:
  explicit Router(engine::Engine& engine) : engine_(engine), cascadas_(engine), api_(engine) {}

  Response Route(const Request& request);

 private:
  Response Readiness() const;
  Response RouteStatus(const Request& request, const Caller& caller);

  engine::Engine& engine_;
  Doorkeeper doorkeeper_;
  CascadasServer cascadas_;
  StatusApi api_;
};

}  // namespace sluice::web
