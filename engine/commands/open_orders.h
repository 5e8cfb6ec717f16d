#pragma once

#include <deque>
#include <string_view>

#include "engine/commands/order.h"
#include "engine/core.h"
#include "engine/outputs/reporter.h"

namespace sluice::engine {

// Orders that await a device's answer. Nothing is ever sent again: it may have been carried out.
class OpenOrders {
 public:
  OpenOrders(Core& core, Reporter& reporter) : core_(core), reporter_(reporter) {}

  bool is_full() const { return open_.size() >= kMaxOpen; }
  void Add(Order order, Write write, Millis timeout);

  // The newest data on its way under that key; empty if there is none.
  std::string_view DataUnderWay(const DeviceId& device, int key) const;

  // `failure` is empty if the device took the value.
  void OnAnswer(const DeviceId& device, int key, std::string_view failure);

  // Fails those that are late, and gives the next deadline.
  Millis Expire();

  // Leaves an audit event. Close also tells the sender.
  void Record(const Order& order, OrderStatus status, std::string_view detail = {});
  void Close(const Order& order, OrderStatus status, std::string_view detail = {});

 private:
  static constexpr size_t kMaxOpen = 1024;

  struct Open {
    Order order;
    Write write;
    Millis deadline;
  };

  Core& core_;
  Reporter& reporter_;
  std::deque<Open> open_;
};

}  // namespace sluice::engine
