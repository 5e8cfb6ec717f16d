#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

namespace sluice {

// A value to write to a point. Text may be the name of a state.
using Setpoint = std::variant<bool, int64_t, double, std::string>;

inline std::optional<double> NumberOf(const Setpoint& value) {
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? 1 : 0;
  if (const auto* integer = std::get_if<int64_t>(&value)) return static_cast<double>(*integer);
  if (const auto* real = std::get_if<double>(&value)) return *real;
  return std::nullopt;
}

}  // namespace sluice
