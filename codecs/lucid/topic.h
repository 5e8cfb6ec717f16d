#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "codecs/model/address.h"

namespace sluice::lucid {

enum class Kind : uint8_t {
  kData,
  kStatus,
  kProfile,
  kConfigurationUp,
  kGetClock,
  kLwt,
  kCoreBlockUp,
  kConfigurationDown,
  kGetDeviceInfo,
  kGetData,
  kSetClock,
  kControl,
  kOverride,
  kCoreRequest,
  kCoreBlockDown,
  kUnknown,
};

inline constexpr size_t kKindCount = static_cast<size_t>(Kind::kUnknown);

inline constexpr std::array<std::string_view, kKindCount> kSubtopics = {
    "UP/data",          "UP/status",          "UP/profile",
    "UP/configuration", "UP/getclock",        "UP/lwt",
    "UP/core/block",    "DOWN/configuration", "DOWN/getdeviceinfo",
    "DOWN/getdata",     "DOWN/setclock",      "DOWN/control",
    "DOWN/override",    "DOWN/core/request",  "DOWN/core/block"};

// The specification's Appendix B. It lets a site choose the QoS of data, controls and overrides.
constexpr Delivery StandardDelivery(Kind kind) {
  switch (kind) {
    case Kind::kStatus:
    case Kind::kLwt:
      return {.min_qos = 2, .retain = true};
    case Kind::kProfile:
    case Kind::kConfigurationUp:
      return {.min_qos = 1, .retain = true};
    case Kind::kConfigurationDown:
      return {.min_qos = 1, .retain = false};
    case Kind::kUnknown:
      return {};
    default:
      return {.retain = false};
  }
}

// Reads `<prefix><uuid>/UP/...` and `<prefix><uuid>/DOWN/...`. A prefix ends with '/'.
std::optional<Address> ParseTopic(std::string_view topic, std::string_view prefix);

std::string MakeTopic(std::string_view prefix, std::string_view uuid, Kind kind);

}  // namespace sluice::lucid
