#include "engine/devices/presence.h"

#include <algorithm>

namespace sluice::engine {
namespace {

// A device whose clock runs a little fast calls just before its slot, and has not then missed it.
Millis ExpectedContact(const Device& device) {
  const Millis early = std::min(device.policy->sleepy.grace / 2, 2 * kMinute);
  return device.NextContactAfter(device.last_seen + early);
}

Millis OverdueAt(const Device& device) {
  if (!device.is_ours()) return kNever;
  return std::min(kNever, ExpectedContact(device) + device.policy->sleepy.grace);
}

Millis SilentAt(const Device& device) {
  if (!device.connection->IsShared(*device.policy)) return kNever;
  return std::min(kNever, device.last_seen + device.policy->sleepy.awake_for);
}

Millis ForgottenAt(const Device& device) {
  const Millis seen = std::max(device.last_seen, device.known_since);
  return std::min(kNever, seen + device.policy->sleepy.forget_after);
}

bool IsNeeded(const Device& device) {
  const EmqttFacts* plug = device.emqtt_if();
  return device.mailbox != nullptr || (plug != nullptr && !plug->subinterfaces.empty());
}

}  // namespace

void Presence::Detach(Device& device) {
  std::vector<Device*>& awake = device.connection->awake;
  awake[device.connection_slot] = awake.back();
  awake.back()->connection_slot = device.connection_slot;
  awake.pop_back();
  device.connection = nullptr;
}

void Presence::Wake(Device& device, Connection& connection) {
  connection.awake.push_back(&device);
  if (device.connection != nullptr) Detach(device);
  device.connection = &connection;
  device.connection_slot = static_cast<uint32_t>(connection.awake.size() - 1);
  device.woke_at = core_.now;
  if (!connection.speaks_for_many && connection.awake.front()->id.unit() != device.id.unit()) {
    connection.speaks_for_many = true;
    for (Device* other : connection.awake) SetTimer(*other);
  }

  const Wakefulness before = device.wakefulness;
  if (!device.is_ours()) {
    fleet_.SetOwner(device, "");
    // So that this node publishes them too.
    device.state_hash = device.meta_hash = 0;
    device.described = false;
  }
  fleet_.SetWakefulness(device, Wakefulness::kAwake);
  Update(device);
  if (before != Wakefulness::kAwake) reporter_.TellRulesOfPresence(device);
  if (before == Wakefulness::kOverdue) ReportOverdue(device, "disappears");
}

void Presence::Sleep(Device& device) {
  if (device.connection == nullptr) return;
  Detach(device);
  fleet_.SetWakefulness(device, Wakefulness::kAsleep);
  Update(device);
  reporter_.TellRulesOfPresence(device);
}

void Presence::HandOver(Device& device, std::string node, Wakefulness wakefulness) {
  if (device.connection != nullptr) Detach(device);
  fleet_.SetOwner(device, std::move(node));
  fleet_.SetWakefulness(device, wakefulness);
}

void Presence::OnDisconnect(Connection& connection) {
  // First, and without allocating, so that no failure leaves a device pointing at the connection.
  const std::vector<Device*> devices = std::move(connection.awake);
  for (Device* device : devices) {
    device->connection = nullptr;
    fleet_.SetWakefulness(*device, Wakefulness::kAsleep);
  }
  for (Device* device : devices) {
    Update(*device);
    reporter_.TellRulesOfPresence(*device);
  }
}

void Presence::Update(Device& device) {
  if (device.is_ours() && device.wakefulness == Wakefulness::kOverdue &&
      OverdueAt(device) > core_.now) {
    fleet_.SetWakefulness(device, Wakefulness::kAsleep);
    ReportOverdue(device, "disappears");
  }
  reporter_.State(device);
  fleet_.Save(device);
  SetTimer(device);
}

void Presence::Restore(Device& device, Wakefulness stored) {
  if (stored == Wakefulness::kOverdue || !device.is_ours()) fleet_.SetWakefulness(device, stored);
  // Its retained state still says that it is online.
  if (stored == Wakefulness::kAwake && device.is_ours()) return Update(device);
  SetTimer(device);
}

void Presence::SetTimer(Device& device) {
  if (device.connection != nullptr) return fleet_.SetTimer(device, SilentAt(device));
  if (device.wakefulness == Wakefulness::kAsleep) fleet_.SetTimer(device, OverdueAt(device));
  // Mail or a subinterface can keep a device past its time, and then it is looked at again.
  const Millis forgotten_at = ForgottenAt(device);
  const bool kept = forgotten_at <= core_.now && IsNeeded(device);
  const Millis retry = std::min(kHour, device.policy->sleepy.forget_after);
  fleet_.SetTimer(device, kept ? core_.now + retry : forgotten_at);
}

bool Presence::OnTimer(Device& device) {
  // What was stamped while the clock was unset is not decades old once the clock is set.
  if (core_.clock_is_set()) {
    if (device.known_since < kYear2000) device.known_since = core_.now;
    if (device.last_seen != 0 && device.last_seen < kYear2000) device.last_seen = core_.now;
  }
  if (device.connection != nullptr && SilentAt(device) <= core_.now) Sleep(device);
  if (device.wakefulness == Wakefulness::kAsleep && OverdueAt(device) <= core_.now) {
    fleet_.SetWakefulness(device, Wakefulness::kOverdue);
    Update(device);
    ReportOverdue(device, "appears");
  }
  SetTimer(device);
  return device.connection == nullptr && ForgottenAt(device) <= core_.now && !IsNeeded(device);
}

void Presence::ReportOverdue(Device& device, std::string_view mode) {
  Event event{.ts = core_.now, .code = R"("overdue")", .mode = mode, .type = "warning"};
  if (device.wakefulness == Wakefulness::kOverdue) {
    event.details.push_back({"expected", std::to_string(ExpectedContact(device))});
  }
  reporter_.Report(device, event);
}

}  // namespace sluice::engine
