#pragma once

#include <memory>
#include <string>

#include <absl/status/statusor.h>

#include "engine/engine.h"

struct mg_context;

namespace sluice::web {

// Serves /metrics, /healthz and /readyz on threads of its own, which never wait for the broker's.
class Listener {
 public:
  // `engine` must outlive the listener.
  static absl::StatusOr<std::unique_ptr<Listener>> Start(const std::string& address,
                                                         const engine::Engine& engine);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener();

 private:
  explicit Listener(mg_context* context) : context_(context) {}

  mg_context* context_;
};

}  // namespace sluice::web
