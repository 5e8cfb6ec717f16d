#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>

namespace sluice {

// `value * gain + offset`. Gains are decimals that binary cannot hold, so a result within rounding
// error of a short decimal is that decimal: 3 times 0.1 is 0.3.
inline double Scale(double value, double gain, double offset) {
  const double product = value * gain;
  const double result = product + offset;
  const double unit = std::fabs(result) < 1e6 ? 1e9 : 1e3;
  const double decimal = std::rint(result * unit) / unit;
  const double error = std::max(std::fabs(product), std::fabs(offset)) * 0x1p-51;
  return std::fabs(decimal - result) <= error ? decimal + 0.0 : result;
}

// The double that a device meant by a float: 0.1f gives 0.1.
inline double Widen(float value) {
  char digits[32];
  double result = value;
  std::from_chars(digits, std::to_chars(digits, digits + sizeof digits, value).ptr, result);
  return result;
}

}  // namespace sluice
