#include "codecs/lucid/commands.h"

#include "codecs/json/dom.h"
#include "codecs/json/shape.h"
#include "codecs/lucid/point_reference.h"
#include "codecs/model/fault.h"

namespace sluice::lucid {
namespace {

using json::Element;
using json::Field;
using json::Need;
using json::Place;
using json::Shape;

absl::Status HasOneValue(const Element& item, const Place& place, Tolerances& /*tolerances*/) {
  const bool number = json::Member<Element>(item, "v").has_value();
  if (number != json::Member<Element>(item, "vs").has_value()) return absl::OkStatus();
  return Refusal(Fault::kSchema, "{} has {}", place.ToString(),
                 number ? "both v and vs" : "neither v nor vs");
}

constexpr Field kValueFields[] = {{"v", &json::kNumber}, {"vs", &json::kText}};
constexpr Shape kValue = json::ObjectOf(kValueFields, HasOneValue);
constexpr Shape kValues = json::ArrayOf(kValue);
constexpr Shape kPoints = json::ArrayOf(json::kObject);

// Calls `check(point, item, place)` for each item of the list `key`, whose shape has been checked.
template <typename Check>
absl::Status CheckPoints(Element root, std::string_view key, const Description* description,
                         Tolerances& tolerances, Check check) {
  const auto items = json::Member<json::Array>(root, key);
  if (!items) return absl::OkStatus();
  const Place top;
  const Place list(top, key);
  size_t index = 0;
  for (const Element item : *items) {
    const Place place(list, index++);
    PointReference point;
    for (const auto member : json::Object(item)) {
      SLUICE_TRY(point.Offer(member.key, member.value, place, tolerances));
    }
    SLUICE_TRY(point.Resolve(description, place));
    SLUICE_TRY(check(point, item, place));
  }
  return absl::OkStatus();
}

absl::Status IsOutput(const PointReference& point, Element item, const Place& place) {
  const PointType type = point.type().value_or(PointType::kAo);
  if (type != PointType::kAo && type != PointType::kBo && type != PointType::kString) {
    return Refusal(Fault::kSchema, "{} controls {}, but only outputs (ao, bo, s) take controls",
                   place.ToString(), point.id());
  }
  return point.CheckValueKind(json::Member<Element>(item, "vs").has_value(), place);
}

// The kind of value is not checked: the specification's own example overrides ai1 with a string.
absl::Status CanBeOverridden(const PointReference& point, Element /*item*/, const Place& place) {
  if (point.type() != PointType::kExtended) return absl::OkStatus();
  return Refusal(Fault::kSchema, "{} names {}, but extended points cannot be overridden",
                 place.ToString(), point.id());
}

absl::Status AnyPoint(const PointReference& /*point*/, Element /*item*/, const Place& /*place*/) {
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckControl(const Element& root, const Description* description,
                          Tolerances& tolerances) {
  static constexpr Field kFields[] = {{"c", &kValues, Need::kRequired}};
  SLUICE_TRY(json::Check(root, json::ObjectOf(kFields), Place(), tolerances));
  return CheckPoints(root, "c", description, tolerances, IsOutput);
}

absl::Status CheckOverride(const Element& root, const Description* description,
                           Tolerances& tolerances) {
  static constexpr Field kFields[] = {{"o", &kValues}, {"r", &kPoints}};
  SLUICE_TRY(json::Check(root, json::ObjectOf(kFields), Place(), tolerances));
  if (!json::Member<Element>(root, "o") && !json::Member<Element>(root, "r")) {
    return Refusal(Fault::kSchema, "the payload has neither o (override) nor r (release)");
  }
  SLUICE_TRY(CheckPoints(root, "o", description, tolerances, CanBeOverridden));
  return CheckPoints(root, "r", description, tolerances, AnyPoint);
}

absl::Status CheckGetData(const Element& root, Tolerances& tolerances) {
  static constexpr std::string_view kChoices[] = {"current", "history", "all"};
  static constexpr Shape kWhich = json::OneOf(kChoices, R"("current", "history" or "all")");
  // The specification's example asks for {"a":1}, so a point needs no known type.
  static constexpr Field kPointFields[] = {
      {"ai", &json::kCount}, {"ao", &json::kCount}, {"bi", &json::kCount},
      {"bo", &json::kCount}, {"c", &json::kCount},  {"s", &json::kCount},
      {"x", &json::kCount},  {"n", &json::kText},   {"name", &json::kText}};
  static constexpr Shape kPoint = json::ObjectOf(kPointFields);
  static constexpr Shape kPointList = json::ArrayOf(kPoint);
  static constexpr Field kFields[] = {{"data", &kWhich, Need::kRequired},
                                      {"p", &kPointList},
                                      {"n", &json::kTexts},
                                      {"name", &json::kTexts},
                                      {"start", &json::kTime},
                                      {"end", &json::kTime}};
  return json::Check(root, json::ObjectOf(kFields), Place(), tolerances);
}

}  // namespace sluice::lucid
