#pragma once

#include "codecs/json/dom.h"
#include "codecs/model/setpoint.h"

namespace sluice::json {

// Nothing for null, an array or an object.
inline std::optional<Setpoint> ReadSetpoint(Element value) {
  if (const auto flag = As<bool>(value)) return *flag;
  if (const auto integer = As<int64_t>(value)) return *integer;
  if (const auto real = As<double>(value)) return *real;
  if (const auto text = As<std::string_view>(value)) return std::string(*text);
  return std::nullopt;
}

}  // namespace sluice::json
