// The EmqttHandler's use of IODDs and layouts: from hex to typed points, and back.

#include "codecs/emqtt/decoder.h"
#include "codecs/iodd/standard.h"
#include "codecs/iodd/values.h"
#include "codecs/json/writer.h"
#include "engine/protocols/emqtt_handler.h"

namespace sluice::engine {
namespace {

// Where the hex of a point is remembered. Process data in is never needed again.
std::optional<uint16_t> RawIndexOf(std::string_view point) {
  return point == "pdout" ? iodd::kOutputIndex : emqtt::IndexOfPoint(point);
}

}  // namespace

std::shared_ptr<const iodd::Plan> EmqttHandler::PlanFor(const rules::DeviceType& type,
                                                        const iodd::RawValues& values) {
  const iodd::Definition& definition = type.default_plan->definition();
  iodd::Plan::Choices choices = iodd::ChoicesFor(definition, type.selectors, values);
  if (choices == type.default_plan->choices()) return type.default_plan;
  std::erase_if(other_plans_, [](const auto& entry) { return entry.second.expired(); });
  std::weak_ptr<const iodd::Plan>& known = other_plans_[{&definition, choices}];
  std::shared_ptr<const iodd::Plan> plan = known.lock();
  if (plan == nullptr)
    known = plan = std::make_shared<const iodd::Plan>(
        std::shared_ptr<const iodd::Definition>(type.default_plan, &definition),
        std::move(choices));
  return plan;
}

void EmqttHandler::Describe(Device& device) {
  EmqttFacts& facts = device.emqtt();
  const rules::DeviceType* type = core_.rules->library.Find(device.id, facts.ids());
  facts.plan = type != nullptr ? PlanFor(*type, facts.raw_values) : nullptr;
  services_.Describe(device, facts.plan != nullptr ? facts.plan->description() : nullptr,
                     facts.attributes);
}

const iodd::Plan* EmqttHandler::PlanOf(Device& device) {
  if (!device.described) [[unlikely]] {
    Describe(device);
  }
  return device.emqtt().plan.get();
}

void EmqttHandler::Remember(Device& device, std::string_view point, std::string_view hex) {
  EmqttFacts& facts = device.emqtt();
  const std::optional<uint16_t> index = RawIndexOf(point);
  const iodd::Source* source = index && facts.plan != nullptr ? facts.plan->Find(point) : nullptr;
  if (source == nullptr || !source->Fits(hex.size() / 2) || hex.size() > iodd::kMaxBits / 4) return;
  std::string& known = facts.raw_values[*index];
  if (known == hex) return;
  known = hex;
  const std::vector<iodd::Selector>& selectors = facts.plan->definition().selectors;
  if (std::any_of(selectors.begin(), selectors.end(),
                  [&](const iodd::Selector& each) { return each.index == *index; }))
    Describe(device);
}

void EmqttHandler::Interpret(Device& device, Readings& readings) {
  if (PlanOf(device) == nullptr) return;
  for (const Series& series : readings.series) {
    const Sample& newest = readings.samples[series.newest];
    // A replay is of the past.
    if (newest.kind == ValueKind::kText && readings.trigger.size == 0)
      Remember(device, readings.TextOf(series.point), readings.TextOf(newest.text()));
  }
  const iodd::Troubles troubles = iodd::Interpret(*device.emqtt().plan, readings);
  for (size_t i = 0; i < troubles.size(); ++i) {
    if (troubles[i] != 0) core_.stats.decode_errors.items[i].Add(troubles[i]);
  }
}

absl::Status EmqttHandler::CheckInterpretedSize(const Inbound& in, const Readings& readings) {
  const iodd::Plan* plan =
      in.device != nullptr && !readings.series.empty() ? PlanOf(*in.device) : nullptr;
  const size_t limit = in.policy.limits.samples;
  if (plan == nullptr || readings.samples.size() * (1 + plan->most_steps()) <= limit ||
      iodd::CountInterpreted(*plan, readings) <= limit) {
    return absl::OkStatus();
  }
  return Refusal(Fault::kLimit, "its fields take the message past {} samples (limits.samples)",
                 limit);
}

Event EmqttHandler::Named(Device& device, Event event) {
  const iodd::Plan* plan = PlanOf(device);
  if (plan == nullptr) return event;
  const int64_t code = ParseInteger<int64_t>(event.code).value_or(-1);
  const auto own = plan->definition().events.find(code);
  const std::optional<iodd::EventInfo> info =
      own != plan->definition().events.end() ? own->second : iodd::StandardEvent(code);
  if (!info) return event;
  if (event.type.empty()) event.type = info->type;
  event.details.insert(event.details.begin(), {"name", json::Quote(info->name)});
  return event;
}

absl::StatusOr<Write> EmqttHandler::Compose(Device& device, std::string_view point,
                                            const Setpoint& value) {
  const std::string_view whole = point.substr(0, point.find('.'));
  const std::optional<uint16_t> index = RawIndexOf(whole);
  if (!index) return absl::NotFoundError("only pdout, i<index> and their fields can be written");
  if (!services_.IsWithinReach(PlugOf(device)))
    return absl::UnavailableError("the plug is not connected");
  const int key = whole == "pdout" ? emqtt::kProcessDataKey : *index;

  const iodd::Source* source = PlanOf(device) != nullptr ? PlanOf(device)->Find(whole) : nullptr;
  const std::span<const iodd::Step> steps =
      source != nullptr ? source->steps : std::span<const iodd::Step>();
  const auto step = std::find_if(steps.begin(), steps.end(),
                                 [&](const iodd::Step& each) { return each.point == point; });
  absl::StatusOr<std::string> hex =
      absl::NotFoundError("the device's description has no such field");
  if (step != steps.end()) {
    // A record is written whole, so a write that is still under way must not be undone.
    const std::string_view under_way = services_.open_orders.DataUnderWay(device.id, key);
    const auto known = device.emqtt().raw_values.find(*index);
    hex = iodd::Encode(
        *source, *step, value,
        !under_way.empty() || known == device.emqtt().raw_values.end() ? under_way : known->second);
  } else if (point == whole) {
    const auto* text = std::get_if<std::string>(&value);
    const std::optional<std::string> given = text != nullptr ? UpperCaseHex(*text) : std::nullopt;
    if (!given || given->empty())
      return absl::InvalidArgumentError(
          "nothing gives this point a type, so its value must be hex");
    if (source != nullptr && !source->Fits(given->size() / 2))
      return absl::InvalidArgumentError(
          fmt::format("the value must have {} bytes", source->padded_bytes));
    hex = *given;
  }
  SLUICE_TRY(hex.status());
  const bool is_process_data = key == emqtt::kProcessDataKey;
  return Write{.topic = emqtt::MakeTopic(
                   device.id.text(), Direction::kDown,
                   is_process_data ? emqtt::Command::kPutCyclicData : emqtt::Command::kPutStatData),
               .payload = fmt::format(R"({{"{}":"{}"}})",
                                      is_process_data ? "Value" : std::to_string(key), *hex),
               .answer_key = key,
               .data = *hex};
}

void EmqttHandler::OnWriteAnswers(Device& device, const emqtt::WriteAnswers& answers) {
  for (const emqtt::WriteAnswer& answer : answers) {
    if (answer.key == emqtt::kProcessDataKey && !answer.error && PlanOf(device) != nullptr)
      Remember(device, "pdout", answer.hex);
    services_.open_orders.OnAnswer(
        device.id, answer.key,
        answer.error ? fmt::format("the device answers with error {}", *answer.error) : "");
  }
}

}  // namespace sluice::engine
