#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "codecs/model/device_id.h"
#include "codecs/model/setpoint.h"

namespace sluice::engine {

// What became of an order. A Lucid control has no answer, so it ends as sent or held.
enum class OrderStatus : uint8_t { kSent, kHeld, kConfirmed, kFailed, kRefused };
inline constexpr std::array<std::string_view, 5> kOrderStatusNames = {"sent", "held", "confirmed",
                                                                      "failed", "refused"};

// A wish to set one point of a device, from any source.
struct Order {
  DeviceId device;
  std::string point;
  Setpoint value;
  std::string_view via;  // static text
  std::string by;
  std::string id;  // the sender's own, as JSON; may be empty
  // Called once, with the last status. May be empty.
  std::function<void(OrderStatus, std::string_view detail)> done;
};

// An order in its device's protocol.
struct Write {
  std::string topic;
  std::string payload;
  int qos = 0;
  std::optional<int> answer_key;  // if the device will answer, what tells this answer from others
  std::string data;               // all that is written under that key
};

}  // namespace sluice::engine
