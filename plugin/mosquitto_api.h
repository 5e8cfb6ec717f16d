#pragma once

// The order matters: each of these needs the one before.
// clang-format off
#include <mosquitto.h>
#include <mosquitto_broker.h>
#pragma GCC visibility push(default)
#include <mosquitto_plugin.h>
#pragma GCC visibility pop
#include <mqtt_protocol.h>
// clang-format on

#include <dlfcn.h>

namespace sluice::plugin {

// What only some builds of Mosquitto have. One binary, built against 2.0, runs on 2.1 as well.
struct Extensions {
  static constexpr int kClientOfflineEvent = 28;

  static const Extensions& Get() {
    static const Extensions extensions;
    return extensions;
  }

  bool is_2_0() const { return client_port == nullptr; }

  int (*client_port)(const mosquitto*) =
      reinterpret_cast<int (*)(const mosquitto*)>(dlsym(RTLD_DEFAULT, "mosquitto_client_port"));
};

}  // namespace sluice::plugin
