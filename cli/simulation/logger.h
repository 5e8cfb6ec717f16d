#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/simulation/actor.h"
#include "codecs/compression/compressor.h"

namespace sluice::cli {

// A Lucid logger at the inlet of a district of a water network.
class Logger final : public Actor {
 public:
  struct Habits {
    std::optional<compression::Format> compression;
    bool sleeps = false;      // connects now and then, and uploads what it has logged
    bool misbehaves = false;  // sends its status wrongly, and some broken data
  };

  Logger(const MqttClient::Server& server, int number, Habits habits, Random random);

  void Step(Millis now) override;
  MqttClient& client() override { return client_; }
  const std::string& uuid() const { return uuid_; }

 private:
  struct Reading {
    Millis ts;
    double flow, pressure, battery;
    int64_t volume;
    bool pumping;
  };

  Reading Measure(Millis now);
  void Connect(Millis now);
  void Send(std::string_view subtopic, const std::string& payload, int qos, bool retain);
  void SendStatus(Millis now);
  void SendConfiguration();
  void SendLog();
  void SendSomethingBroken(Millis now);
  void Receive(std::string_view topic, std::string_view payload);

  int number_;
  Habits habits_;
  Random random_;
  std::string uuid_;
  MqttClient client_;
  compression::Compressor compressor_{6};
  std::vector<Reading> log_;
  int64_t steps_ = 0;
  Millis now_ = 0;
  Millis clock_error_;
  double usual_flow_;
  double volume_;
  bool introduced_ = false;
};

// A supervisory application that keeps asking after one logger, asleep or not.
class Supervisor final : public Actor {
 public:
  Supervisor(const MqttClient::Server& server, std::string uuid)
      : uuid_(std::move(uuid)), client_(server, "supervisor-" + uuid_.substr(0, 8)) {}

  void Step(Millis now) override;
  MqttClient& client() override { return client_; }

 private:
  std::string uuid_;
  MqttClient client_;
  int64_t steps_ = 0;
};

}  // namespace sluice::cli
