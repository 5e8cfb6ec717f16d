#pragma once

#include "engine/engine.h"
#include "web/access.h"
#include "web/cascadas/server.h"
#include "web/http.h"

namespace sluice::web {

// Every route of the listener. Safe on any thread.
class Router {
 public:
  explicit Router(engine::Engine& engine) : engine_(engine), cascadas_(engine) {}

  Response Route(const Request& request);

 private:
  engine::Engine& engine_;
  Doorkeeper doorkeeper_;
  CascadasServer cascadas_;
};

}  // namespace sluice::web
