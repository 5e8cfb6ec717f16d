#include "engine/commands/desk.h"

#include "codecs/model/scale.h"
#include "engine/gate/security.h"

namespace sluice::engine {

bool Desk::Admit(Order& order, Connection& sender) {
  const ClientFacts& client = sender.facts;
  order.by = !client.certificate_name.empty() ? client.certificate_name
             : !client.username.empty()       ? client.username
                                              : client.id;
  const Message message;
  const Address address{order.device, Direction::kDown};
  Inbound in{message, address, sender, nullptr, core_.rules->PolicyFor(order.device)};
  if (const absl::Status status = CheckWrite(in); !status.ok()) {
    Refuse(order, DetailOf(status));
    return false;
  }
  const auto lists = [](const rules::Patterns& patterns, std::string_view name) {
    return !name.empty() && rules::MatchesAny(patterns, name);
  };
  for (const rules::CommandGrant& grant : core_.rules->commands) {
    if (grant.device.Matches(order.device.text()) && grant.point.Matches(order.point) &&
        (lists(grant.users, client.username) ||
         lists(grant.certificates, client.certificate_name) ||
         lists(grant.client_ids, client.id))) {
      return true;
    }
  }
  Refuse(order, "no entry of commands lets this client write this point");
  return false;
}

absl::StatusOr<Write> Desk::Compose(const Order& order) {
  Device* device = fleet_.Find(order.device);
  if (device == nullptr) return absl::NotFoundError("the device is not known");
  if (open_orders_.is_full())
    return absl::ResourceExhaustedError("too many commands await an answer");
  ProtocolHandler& handler = *handlers_[IndexOf(order.device.protocol())];
  if (!device->described) handler.Describe(*device);

  // The order is in the site's units, which `points` may have made others than the device's.
  Setpoint value = order.value;
  const PointInfo* info =
      device->description != nullptr ? device->description->Find(order.point) : nullptr;
  if (const std::optional<double> number = NumberOf(value);
      number && info != nullptr && info->conditioning != nullptr && info->conditioning->scales()) {
    const double raw = Scale(*number - info->conditioning->offset, 1 / info->conditioning->gain, 0);
    if (!std::isfinite(raw)) return absl::InvalidArgumentError("the value cannot be scaled back");
    value = raw;
  }
  return handler.Compose(*device, order.point, value);
}

absl::Status Desk::Submit(Order order) {
  absl::StatusOr<Write> write = Compose(order);
  const absl::StatusOr<bool> held =
      write.ok()
          ? gate_.Pass({.topic = write->topic, .payload = write->payload, .qos = write->qos}, own_)
          : write.status();
  if (!held.ok()) {
    open_orders_.Close(order, OrderStatus::kFailed, DetailOf(held.status()));
  } else if (write->answer_key) {
    const Millis timeout = core_.rules->PolicyFor(order.device).adapter.timeout;
    open_orders_.Add(std::move(order), *std::move(write), timeout);
  } else {
    open_orders_.Close(order, *held ? OrderStatus::kHeld : OrderStatus::kSent);
  }
  return held.status();
}

}  // namespace sluice::engine
