// The Gate's answers to the broker's ACL hook.

#include "engine/gate/gate.h"
#include "engine/gate/security.h"

namespace sluice::engine {

bool Gate::AllowsWrite(const Message& message, const GetConnection& connection, bool is_will) {
  const std::optional<Address> address = Match(message.topic);
  if (!address)
    return !IsReserved(message.topic) || (!is_will && PortFor(message.topic) != nullptr) ||
           AllowsReserved(message, connection(), is_will);
  Connection& sender = connection();
  if (sender.is_peer) return true;

  Inbound in = MakeInbound(message, *address, sender);
  absl::Status status = CheckWrite(in);
  const ProtocolHandler::TopicRules rules =
      handlers_[IndexOf(address->device.protocol())]->RulesFor(in);
  if (status.ok() && is_will && !rules.is_will && (rules.is_known || !in.is_up())) {
    status = Refusal(Fault::kSecurity, "a will may only go to UP/lwt or to a plug's status");
  }
  // In audit mode a publish goes on to Inspect, which reports it.
  if (!status.ok() && (in.enforcing() || is_will)) {
    core_.ReadClock();
    reporter_.Refused(&address->device, message, sender.facts.id, status, in.policy);
  }
  return status.ok() || !in.enforcing();
}

// <root>/[rejected/]<protocol>/<device>[/...]
std::optional<DeviceId> Gate::SubjectOfDerived(std::string_view topic) const {
  if (!IsReserved(topic)) return std::nullopt;
  // Alarms and the other outputs may tell of any device, so they count as nobody's.
  if (!IsUnderRoot(topic)) return DeviceId();
  topic.remove_prefix(core_.settings().root.size() + 1);
  Consume(topic, "rejected/");
  topic.remove_prefix(topic.find('/') + 1);
  return DeviceId::Parse(topic.substr(0, topic.find('/'))).value_or(DeviceId());
}

bool Gate::AllowsRead(std::string_view topic, const GetConnection& connection) {
  const std::optional<Address> address = Match(topic);
  const std::optional<DeviceId> subject = address ? address->device : SubjectOfDerived(topic);
  if (!subject) return true;
  const Device* device = fleet_.Find(*subject);
  const rules::Policy& policy =
      device != nullptr ? *device->policy : core_.rules->PolicyFor(*subject);
  if (policy.mode == rules::Mode::kAudit) return true;
  Connection& reader = connection();
  return reader.is_peer || MayRead(reader, *subject, policy);
}

}  // namespace sluice::engine
