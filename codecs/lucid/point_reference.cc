#include "codecs/lucid/point_reference.h"

#include "codecs/json/scalars.h"
#include "codecs/json/shape.h"
#include "codecs/model/fault.h"
#include "codecs/model/names.h"
#include "codecs/text/buffer.h"

namespace sluice::lucid {

std::string PointId(PointType type, int64_t number) {
  return std::string(kPointTypes[IndexOf(type)]).append(std::to_string(number));
}

absl::Status PointReference::Identify(PointType type, int64_t number, const json::Place& place) {
  if (type_) [[unlikely]] {
    const std::string other = PointId(type, number);
    if (other == id_) return absl::OkStatus();
    return Refusal(Fault::kSchema, "{} names two points, {} and {}", place.ToString(), id_, other);
  }
  id_ = {digits_.data(), json::PutInteger(Put(digits_.data(), kPointTypes[IndexOf(type)]), number)};
  type_ = type;
  return absl::OkStatus();
}

absl::Status PointReference::Offer(std::string_view key, json::Element value,
                                   const json::Place& place, Tolerances& tolerances) {
  const json::Place here(place, key);
  if (const auto type = FindName<PointType>(kPointTypes, key)) {
    const int64_t number = json::AsInteger(value, tolerances).value_or(-1);
    if (number < 0) return json::WrongValue(here, "a point number from 0", value);
    return Identify(*type, number, place);
  }
  if (key == "n") {
    const std::string_view text = json::As<std::string_view>(value).value_or("");
    const size_t colon = text.find(':');
    const auto type = FindName<PointType>(kPointTypes, text.substr(0, colon));
    const int64_t number = ParseInteger<int64_t>(text.substr(colon + 1)).value_or(-1);
    if (!type || number < 0) return json::WrongValue(here, R"(a point like "ai:1")", value);
    tolerances.Note(Tolerance::kLegacyPointId);
    return Identify(*type, number, place);
  }
  if (key == "name") {
    if (name_) return json::RepeatedKey(place, key);
    name_ = json::As<std::string_view>(value);
    if (!name_) return json::WrongValue(here, "a string", value);
  }
  return absl::OkStatus();
}

absl::Status PointReference::Resolve(const Description* description, const json::Place& place) {
  if (type_) return absl::OkStatus();
  if (!name_ || name_->empty()) {
    return Refusal(Fault::kSchema, "{} names no point: it needs ai, ao, bi, bo, c, s, x or name",
                   place.ToString());
  }
  id_ = *name_;
  if (const PointInfo* info = description != nullptr ? description->FindByName(id_) : nullptr) {
    id_ = info->id;
    type_ = FindName<PointType>(kPointTypes, id_.substr(0, id_.find_first_of("0123456789")));
  }
  return json::CheckLabelSize(id_, json::Place(place, "name"));
}

absl::Status PointReference::CheckValueKind(bool is_text, const json::Place& place) const {
  if (!type_ || type_ == PointType::kExtended || is_text == (type_ == PointType::kString)) {
    return absl::OkStatus();
  }
  return Refusal(Fault::kSchema, "{} has {} but {} is a {} point, which takes {}", place.ToString(),
                 is_text ? "vs" : "v", id_, is_text ? "numeric" : "string", is_text ? "v" : "vs");
}

}  // namespace sluice::lucid
