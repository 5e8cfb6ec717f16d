#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "codecs/model/address.h"

namespace sluice::emqtt {

enum class Command : uint8_t {
  kPostCyclicData,
  kPostObservation,
  kPostEvent,
  kPostReport,
  kPostReplay,
  kGetStatData,
  kPutStatData,
  kPutCyclicData,
  kStatus,
  kRegPlug,
  kRegDevice,
  kDisDevice,
  kStartPlug,
  kStopPlug,
  kStartDevices,
  kDateUpdate,
  kBlink,
  kSetXConfig,
  kStartCyclicData,
  kStopCyclicData,
  kStartObservation,
  kStopObservation,
  kStartEvents,
  kStopEvents,
  kStartReporting,
  kStopReporting,
  kStartReplay,
  kStopReplay,
  kTriggerReplay,
  kUpdateFirmware,
  kUnknown,
};

inline constexpr std::array<std::string_view, static_cast<size_t>(Command::kUnknown)> kCommands = {
    "postCyclicData",   "postObservation", "postEvent",     "postReport",      "postReplay",
    "getStatData",      "putStatData",     "putCyclicData", "status",          "regPlug",
    "regDevice",        "disDevice",       "startPlug",     "stopPlug",        "startDevices",
    "dateUpdate",       "blink",           "setXConfig",    "startCyclicData", "stopCyclicData",
    "startObservation", "stopObservation", "startEvents",   "stopEvents",      "startReporting",
    "stopReporting",    "startReplay",     "stopReplay",    "triggerReplay",   "updateFirmware"};

// QoS 0 and never retained, except that a status may be retained: it is the plug's will.
constexpr Delivery StandardDelivery(Command command) {
  if (command == Command::kUnknown) return {};
  if (command == Command::kStatus) return {.max_qos = 0};
  return {.max_qos = 0, .retain = false};
}

// Reads `eMQTT/adapter/<device>/<command>` and `eMQTT/<device>/<sender>/<command>`.
std::optional<Address> ParseTopic(std::string_view topic);

std::string MakeTopic(std::string_view device, Direction direction, Command command);

}  // namespace sluice::emqtt
