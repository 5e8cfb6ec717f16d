// The Gate's ways with what comes over a bridge from another node, which has checked and derived
// it.

#include "engine/gate/gate.h"

namespace sluice::engine {

Verdict Gate::InspectFromPeer(const Message& message, const Address& address, Connection& peer) {
  if (!core_.settings().store.is_shared()) return Verdict::Unchanged(message);
  if (address.direction == Direction::kUp && peers_.IsResent(message, peer))
    return {.action = Verdict::Action::kAbsorb};
  const Device* unit = fleet_.Find(address.device.unit());
  if (unit == nullptr) return Verdict::Unchanged(message);
  Inbound in = MakeInbound(message, address, peer);
  // The hub sends it to every node. A session that the device left here would get it too, and the
  // device would act on it again when it came back.
  if (!in.is_up() && in.enforcing() && unit->connection == nullptr)
    return {.action = Verdict::Action::kAbsorb};

  ProtocolHandler& handler = *handlers_[IndexOf(address.device.protocol())];
  const ProtocolHandler::TopicRules rules = handler.RulesFor(in);
  if (in.is_up() && !rules.is_will && !message.retain) peers_.OnHeard(unit->id, peer);
  if (rules.is_overheard && in.device != nullptr) {
    core_.ReadClock();
    if (Parse(in, message.payload).ok() && !in.unread &&
        handler.Decode(in, parser_, readings_).ok())
      handler.Overhear(in);
    readings_.Clear();
  }
  return Verdict::Unchanged(message);
}

Verdict Gate::InspectDerivedFromPeer(const Message& message, const Connection& peer) {
  if (!core_.settings().store.is_shared()) return Verdict::Unchanged(message);
  if (peers_.IsResent(message, peer)) return {.action = Verdict::Action::kAbsorb};
  const std::optional<DeviceId> device = message.topic.ends_with("/state") && message.retain
                                             ? SubjectOfDerived(message.topic)
                                             : std::nullopt;
  const bool is_its_state =
      device && message.topic == fmt::format("{}/{}/{}/state", core_.settings().root,
                                             device->protocol_name(), device->text());
  // A node may notice that a device has left it only after the device has woken on another.
  const bool is_stale = is_its_state && !peers_.OnState(*device, message.payload, peer);
  return is_stale ? Verdict{.action = Verdict::Action::kAbsorb} : Verdict::Unchanged(message);
}

}  // namespace sluice::engine
