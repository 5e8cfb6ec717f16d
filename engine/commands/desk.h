#pragma once

#include "engine/commands/open_orders.h"
#include "engine/gate/gate.h"

namespace sluice::engine {

// The one way by which an order, wherever it comes from, reaches a device: through the gate and the
// mail, with an audit event.
class Desk {
 public:
  Desk(Core& core, Fleet& fleet, Gate& gate, OpenOrders& open_orders, Handlers handlers)
      : core_(core), fleet_(fleet), gate_(gate), open_orders_(open_orders), handlers_(handlers) {}

  // Whether `security` and `commands` let an MQTT client give this order. If not, it is closed.
  bool Admit(Order& order, Connection& sender);

  // For an order that is allowed. An error is why it has already failed.
  absl::Status Submit(Order order);

  void Refuse(const Order& order, std::string_view why) {
    open_orders_.Close(order, OrderStatus::kRefused, why);
  }

  // Passes on a message that a rule or the adapter has for a device's topic.
  void Pass(const Publication& publication) { gate_.Pass(publication, own_).IgnoreError(); }

  void TakeUpRules() { own_.TakeUpRules(*core_.rules); }

 private:
  absl::StatusOr<Write> Compose(const Order& order);

  Core& core_;
  Fleet& fleet_;
  Gate& gate_;
  OpenOrders& open_orders_;
  Handlers handlers_;
  Connection own_{"sluice"};
};

}  // namespace sluice::engine
