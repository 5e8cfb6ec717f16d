#include "engine/gate/repeats.h"

#include <absl/hash/hash.h>

namespace sluice::engine {
namespace {

uint64_t Fingerprint(std::string_view a, std::string_view b = {}, bool flag = false) {
  return absl::HashOf(ToAbsl(a), ToAbsl(b), flag);
}

uint64_t FingerprintOf(const Message& message) {
  return Fingerprint(message.topic, message.payload, message.retain);
}

}  // namespace

ResendFilter::Fate ResendFilter::FateOfFirst(const Message& message,
                                             const Connection& sender) const {
  if (message.qos != 2 || sender.is_own) return Fate::kNone;
  const Previous* previous = by_client_.Find(Fingerprint(sender.facts.id), core_.now);
  if (previous == nullptr || previous->fingerprint != FingerprintOf(message)) return Fate::kNone;
  return previous->fate;
}

void ResendFilter::Record(const Message& message, const Connection& sender, Direction direction,
                          Fate fate) {
  if (message.qos == 2) {
    by_client_.Set(Fingerprint(sender.facts.id), {FingerprintOf(message), fate}, core_.now);
  } else if (direction == Direction::kDown) {
    // On, off, on is three commands, whatever the QoS of the second.
    by_client_.Erase(Fingerprint(sender.facts.id));
  }
}

void EchoFilter::Record(std::string_view topic, std::string_view payload, std::string_view origin) {
  const uint64_t key = Fingerprint(topic, payload);
  const Copy* earlier = copies_.Find(key, core_.now);
  copies_.Set(key, {Fingerprint(origin), earlier != nullptr ? earlier->count + 1 : 1}, core_.now);
}

// Mosquitto does not say which clients are bridges, and a device or a supervisor may well repeat
// itself. So this goes by who is able to echo.
EchoFilter::Echo EchoFilter::Compare(const Inbound& in) const {
  constexpr int kSurelyALoop = 100;
  Connection& sender = in.sender;
  if (sender.is_own || sender.IsNamedFor(in.address.device, in.policy)) return Echo::kNo;
  if (!sender.is_bridge && !core_.broker.HasSubscriptions(sender.client.handle)) return Echo::kNo;
  const Copy* copy = copies_.Find(Fingerprint(in.message.topic, in.message.payload), core_.now);
  if (copy == nullptr) return Echo::kNo;

  const bool from_origin = copy->origin == Fingerprint(sender.facts.id);
  if (sender.is_bridge) return from_origin ? Echo::kLikely : Echo::kCertain;
  const bool carries_device = in.device != nullptr && in.device->connection == &sender;
  return (from_origin || carries_device) && copy->count < kSurelyALoop ? Echo::kNo : Echo::kLikely;
}

}  // namespace sluice::engine
