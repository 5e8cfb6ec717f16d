#include "cli/simulation/plug.h"

#include <algorithm>
#include <utility>
#include <vector>

#include <fmt/format.h>

namespace sluice::cli {
namespace {

constexpr int kCycleSteps = 6;
constexpr int kSuctionSteps = 4;
constexpr double kPartPresent = 550;
constexpr int kLeakEvent = 6154;
constexpr int kCycleCounterIndex = 140;

std::string Hex(std::string_view text) {
  return fmt::format("{:02X}", fmt::join(std::vector<uint8_t>(text.begin(), text.end()), ""));
}

}  // namespace

// The UID is a locally administered MAC address.
Plug::Plug(const MqttClient::Server& server, Random random)
    : random_(random),
      uid_(fmt::format("02{:010X}", random_() >> 24)),
      client_(server, "Sluice-" + uid_) {}

void Plug::Send(std::string_view subinterface, std::string_view command,
                const std::string& payload) {
  client_.Publish(fmt::format("eMQTT/adapter/{}{}/{}", uid_, subinterface, command), payload, 0);
}

void Plug::Register() {
  client_.SetWill(fmt::format("eMQTT/adapter/{}/status", uid_), R"({"Value":"Disconnected"})", 0,
                  true);
  client_.Connect();
  Send("", "status", R"({"Value":"On"})");
  Send("_main", "regDevice",
       R"({"VendorID":65535,"DeviceID":1,"CyclicDataBitLength":{"PDIn":0,"PDOut":0},)"
       R"("VendorName":"Sluice","ProductName":"Simulated plug"})");
  Send("_p1", "regDevice",
       R"({"VendorID":65535,"DeviceID":2,"CyclicDataBitLength":{"PDIn":24,"PDOut":8},)"
       R"("VendorName":"Sluice","ProductName":"Simulated ejector"})");
  Send("_p1", "getStatData",
       fmt::format(R"({{"21":"{}","23":"{}"}})", Hex(uid_.substr(6)), Hex("1.0")));
}

void Plug::Step(Millis now) {
  if (!client_.connected()) Register();
  const int64_t phase = steps_ % kCycleSteps;
  const int64_t cycles = steps_++ / kCycleSteps;
  const bool suction = phase < kSuctionSteps;
  const double target = !suction ? 0 : leaking_ ? 480 : 820;
  vacuum_ = std::max(
      0.0, vacuum_ + 0.8 * (target - vacuum_) + std::normal_distribution(0.0, 3.0)(random_));

  // In: the vacuum in two bytes, then "part present". Out: suction, or blow-off.
  Send("_p1", "postCyclicData",
       fmt::format(
           R"({{"ms":"{:012X}","SamplingRate":1000,"PDIn":"{:04X}{:02X}","PDOut":"{:02X}"}})", now,
           static_cast<int>(vacuum_), vacuum_ > kPartPresent ? 1 : 0, suction ? 1 : 2));
  if (phase != kCycleSteps - 1) return;
  Send("_p1", "postObservation",
       fmt::format(R"({{"ms":"{:012X}","{}":"{:08X}"}})", now, kCycleCounterIndex, cycles + 1));
  const bool leaks_next = std::bernoulli_distribution(0.3)(random_);
  if (std::exchange(leaking_, leaks_next) == leaks_next) return;
  Send("_p1", "postEvent",
       fmt::format(R"({{"ms":"{:012X}","Code":{},"Type":"Warning","Mode":"{}"}})", now, kLeakEvent,
                   leaking_ ? "Appears" : "Disappears"));
}

}  // namespace sluice::cli
