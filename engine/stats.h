#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "codecs/iodd/values.h"
#include "codecs/model/device_id.h"
#include "codecs/model/fault.h"
#include "codecs/model/names.h"
#include "codecs/model/tolerance.h"
#include "engine/broker.h"
#include "engine/commands/order.h"
#include "metrics/registry.h"

namespace sluice::engine {

enum class Outcome : uint8_t { kAccepted, kCorrected, kRejected };
inline constexpr std::array<std::string_view, 3> kOutcomeNames = {"accepted", "corrected",
                                                                  "rejected"};

enum class Wakefulness : uint8_t { kAwake, kAsleep, kOverdue };
inline constexpr std::array<std::string_view, 3> kWakefulnessNames = {"awake", "asleep", "overdue"};

enum class Answer : uint8_t { kGetDeviceInfo, kSetClock, kDateUpdate, kGetStatData };
inline constexpr std::array<std::string_view, 4> kAnswerNames = {"getdeviceinfo", "setclock",
                                                                 "dateupdate", "getstatdata"};

enum class MailStatus : uint8_t { kHeld, kDelivered, kExpired, kCancelled, kDuplicate, kRefused };
inline constexpr std::array<std::string_view, 6> kMailStatusNames = {
    "held", "delivered", "expired", "cancelled", "duplicate", "refused"};

// One item for each value of an enumeration.
template <typename Enum, const auto& names, typename Item = metrics::Value>
struct Per {
  static constexpr const auto& kNames = names;

  Item& operator[](Enum value) { return items[IndexOf(value)]; }
  const Item& operator[](Enum value) const { return items[IndexOf(value)]; }

  std::array<Item, names.size()> items;
};

// Every metric. The broker's thread alone writes them.
struct Stats {
  template <typename Item>
  using PerProtocol = Per<Protocol, kProtocolNames, Item>;

  PerProtocol<Per<Outcome, kOutcomeNames>> messages;
  PerProtocol<Per<Fault, kFaultNames>> rejected;
  metrics::Value other_refusals;
  Per<Fault, kFaultNames> other_rejected;
  PerProtocol<metrics::Value> samples;
  Per<Output, kOutputNames> published;
  Per<Tolerance, kToleranceNames> tolerated;
  PerProtocol<Per<Wakefulness, kWakefulnessNames>> devices;
  Per<Answer, kAnswerNames> answers;
  metrics::Value mail;
  Per<MailStatus, kMailStatusNames> mail_events;
  Per<OrderStatus, kOrderStatusNames> commands;
  Per<iodd::Trouble, iodd::kTroubleNames> decode_errors;
  metrics::Value adapter_failures;
  metrics::Value adapter_stood_down;
  metrics::Value queue_bytes;
  metrics::Value queue_limit;
  metrics::Value reloads_applied;
  metrics::Value reloads_failed;
  metrics::Value last_reload_failed;
  metrics::Value store_failing;
  metrics::Value store_errors;
  metrics::Value cluster_store_failing;
  metrics::Value cluster_backlog;  // also written by the link's thread
  metrics::Value internal_errors;
  metrics::Histogram gate_time;
  metrics::Histogram latency;
};

// Why the engine is not ready.
std::vector<std::string_view> ProblemsOf(const Stats& stats);

// `stats` must outlive the registry.
metrics::Registry MakeRegistry(const Stats& stats);

}  // namespace sluice::engine
