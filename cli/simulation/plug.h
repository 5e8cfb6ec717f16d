#pragma once

#include <string>

#include "cli/simulation/actor.h"

namespace sluice::cli {

// An eMQTT plug, already started, with a vacuum ejector on its first port. The ejector picks up
// and releases a part over and over, and its suction cup now and then leaks.
class Plug final : public Actor {
 public:
  Plug(const MqttClient::Server& server, Random random);

  void Step(Millis now) override;
  MqttClient& client() override { return client_; }

 private:
  void Register();
  void Send(std::string_view subinterface, std::string_view command, const std::string& payload);

  Random random_;
  std::string uid_;
  MqttClient client_;
  int64_t steps_ = 0;
  double vacuum_ = 0;  // mbar below ambient
  bool leaking_ = false;
};

}  // namespace sluice::cli
