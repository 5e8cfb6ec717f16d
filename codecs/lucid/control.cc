#include "codecs/lucid/control.h"

#include <cmath>

#include "codecs/json/writer.h"
#include "codecs/text/ascii.h"

namespace sluice::lucid {

absl::StatusOr<std::string> ControlMessage(std::string_view point, const Setpoint& value,
                                           const PointInfo* info) {
  const std::string_view type = point.substr(0, point.find_first_of("0123456789"));
  const std::optional<uint32_t> number = ParseInteger<uint32_t>(point.substr(type.size()));
  if (!number || (type != "ao" && type != "bo" && type != "s")) {
    return absl::NotFoundError("only outputs (ao, bo, s) take controls");
  }
  json::Writer out;
  out.BeginObject().Key("c").BeginArray().BeginObject().Key(type).Integer(*number);
  std::optional<double> wanted = NumberOf(value);
  for (const StateName& state : info != nullptr ? info->states : std::span<const StateName>()) {
    if (state.of == StateName::Of::kValue && value == Setpoint(state.name)) wanted = state.number;
  }
  if (type == "s") {
    if (!std::holds_alternative<std::string>(value))
      return absl::InvalidArgumentError("the value must be text");
    out.Key("vs").String(std::get<std::string>(value));
  } else if (!wanted) {
    return absl::InvalidArgumentError("the value must be a number or the name of a state");
  } else if (const auto* integer = std::get_if<int64_t>(&value)) {
    out.Key("v").Integer(*integer);
  } else {
    const bool is_whole = std::trunc(*wanted) == *wanted && std::fabs(*wanted) < 0x1p53;
    is_whole ? out.Key("v").Integer(static_cast<int64_t>(*wanted)) : out.Key("v").Number(*wanted);
  }
  return out.EndObject().EndArray().EndObject().Take();
}

}  // namespace sluice::lucid
