#pragma once

#include <map>
#include <string>
#include <vector>

#include "cli/simulation/ejector.h"
#include "codecs/emqtt/topic.h"
#include "codecs/json/parser.h"

namespace sluice::cli {

// An eMQTT plug with an ejector on its first port, which follows the specification's states.
class Plug final : public Actor {
 public:
  // A plug that is not `started` is off, and waits for an adapter.
  Plug(const MqttClient::Server& server, Random random, bool started);

  void Step(Millis now) override;
  MqttClient& client() override { return client_; }

 private:
  using Indices = std::vector<int64_t>;

  void Connect(Millis now);
  void Receive(std::string_view topic, std::string_view payload);
  void Manage(emqtt::Command command);
  void Serve(std::string_view subinterface, emqtt::Command command);
  void SetStream(emqtt::Command command);
  void RegisterMain(bool preliminary);
  void RegisterDevices();
  void SendData();
  void SendEvent(int code, std::string_view type, std::string_view mode);
  void SendReplay(int code);
  std::string Values(const Indices& indices) const;
  std::string Stamp(Millis earlier = 0) const;
  void Send(std::string_view subinterface, emqtt::Command command, const std::string& payload);

  std::string uid_;
  Ejector ejector_;
  MqttClient client_;
  json::Parser parser_{8};
  bool on_;
  Millis now_ = 0;
  Millis announced_at_ = 0;
  std::optional<Millis> clock_offset_;  // until dateUpdate, its time is that since power-up
  std::map<emqtt::Command, Indices> streams_;
  std::vector<std::map<int64_t, std::string>> history_;  // for replays
};

}  // namespace sluice::cli
