#include "engine/commands/open_orders.h"

#include "codecs/json/writer.h"

namespace sluice::engine {
namespace {

std::string AsJson(const Setpoint& value) {
  json::Writer out;
  if (const auto* flag = std::get_if<bool>(&value)) out.Bool(*flag);
  if (const auto* integer = std::get_if<int64_t>(&value)) out.Integer(*integer);
  if (const auto* real = std::get_if<double>(&value)) out.Number(*real);
  if (const auto* text = std::get_if<std::string>(&value)) out.String(*text);
  return out.Take();
}

}  // namespace

void OpenOrders::Add(Order order, Write write, Millis timeout) {
  Record(order, OrderStatus::kSent);
  open_.push_back({std::move(order), std::move(write), core_.now + timeout});
}

std::string_view OpenOrders::DataUnderWay(const DeviceId& device, int key) const {
  const auto found = std::find_if(open_.rbegin(), open_.rend(), [&](const Open& open) {
    return open.write.answer_key == key && open.order.device == device;
  });
  return found == open_.rend() ? std::string_view() : found->write.data;
}

void OpenOrders::OnAnswer(const DeviceId& device, int key, std::string_view failure) {
  const auto found = std::find_if(open_.begin(), open_.end(), [&](const Open& open) {
    return open.write.answer_key == key && open.order.device == device;
  });
  if (found == open_.end()) return;
  const Order order = std::move(found->order);
  open_.erase(found);
  Close(order, failure.empty() ? OrderStatus::kConfirmed : OrderStatus::kFailed, failure);
}

Millis OpenOrders::Expire() {
  Millis next = kNever;
  for (size_t i = 0; i < open_.size();) {
    if (open_[i].deadline > core_.now && !core_.stopping) {
      next = std::min(next, open_[i++].deadline);
      continue;
    }
    const Order order = std::move(open_[i].order);
    open_.erase(open_.begin() + static_cast<ptrdiff_t>(i));
    Close(order, OrderStatus::kFailed,
          "the device did not answer in time; it may or may not have taken the value");
  }
  return next;
}

void OpenOrders::Record(const Order& order, OrderStatus status, std::string_view detail) {
  core_.stats.commands[status].Add();
  const bool went_wrong = status >= OrderStatus::kFailed;
  Event event{.ts = core_.now,
              .code = R"("command")",
              .mode = "singleshot",
              .type = went_wrong ? "warning" : "notification",
              .details = {{"point", json::Quote(order.point)},
                          {"value", AsJson(order.value)},
                          {"status", json::Quote(kOrderStatusNames[IndexOf(status)])},
                          {"via", json::Quote(order.via)},
                          {"by", json::Quote(order.by)}}};
  if (!order.id.empty()) event.details.push_back({"id", order.id});
  if (!detail.empty()) event.details.push_back({"detail", json::Quote(detail)});
  reporter_.Report(order.device, event);
}

void OpenOrders::Close(const Order& order, OrderStatus status, std::string_view detail) {
  Record(order, status, detail);
  if (order.done) order.done(status, detail);
}

}  // namespace sluice::engine
