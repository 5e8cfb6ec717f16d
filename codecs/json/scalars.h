#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

// JSON strings and numbers, written at a cursor. Each function returns the cursor's next position.
namespace sluice::json {

// The room that any number needs, counting bytes past its end that are overwritten.
inline constexpr size_t kMaxNumberSize = 32;

constexpr size_t MaxStringSize(std::string_view text) { return text.size() * 6 + 2; }

// Quotes and escapes `text`. Bytes that are not UTF-8 become U+FFFD.
char* PutString(char* out, std::string_view text);

namespace internal {

static_assert(std::endian::native == std::endian::little);

inline constexpr uint32_t kEightDigits = 100'000'000;

// The eight decimal digits of `value`, one a byte and the first in the lowest, found for all lanes
// at once: two groups of four, then four of two, then eight of one.
inline uint64_t SpreadDigits(uint32_t value) {
  const uint64_t fours = (value / 10'000) | (uint64_t{value % 10'000} << 32);
  const uint64_t hundreds = ((fours * 10'486) >> 20) & 0x0000007F0000007F;
  const uint64_t twos = hundreds | ((fours - hundreds * 100) << 16);
  const uint64_t tens = ((twos * 103) >> 10) & 0x000F000F000F000F;
  return tens | ((twos - tens * 10) << 8);
}

inline char* PutDigits(char* out, uint64_t digits, int count) {
  digits |= 0x3030303030303030;
  std::memcpy(out, &digits, sizeof digits);
  return out + count;
}

inline char* PutBelowEightDigits(char* out, uint32_t value) {
  const uint64_t digits = SpreadDigits(value);
  const int leading_zeros = std::countr_zero(digits | (uint64_t{1} << 56)) / 8;
  return PutDigits(out, digits >> (leading_zeros * 8), 8 - leading_zeros);
}

char* PutLargeUnsigned(char* out, uint64_t value);
char* PutAnyDouble(char* out, double value);

}  // namespace internal

inline char* PutUnsigned(char* out, uint64_t value) {
  using namespace internal;
  if (value < kEightDigits) return PutBelowEightDigits(out, static_cast<uint32_t>(value));
  if (value >= uint64_t{kEightDigits} * kEightDigits) return PutLargeUnsigned(out, value);
  out = PutBelowEightDigits(out, static_cast<uint32_t>(value / kEightDigits));
  return PutDigits(out, SpreadDigits(static_cast<uint32_t>(value % kEightDigits)), 8);
}

inline char* PutInteger(char* out, int64_t value) {
  if (value >= 0) return PutUnsigned(out, static_cast<uint64_t>(value));
  *out = '-';
  return PutUnsigned(out + 1, 0 - static_cast<uint64_t>(value));
}

// The shortest text that reads back as `value`; null if it is not finite.
//
// Readings are mostly short decimals. Division is correctly rounded, so if some whole number of
// millionths divides back to exactly `value`, a parser gets `value` from those digits too.
inline char* PutDouble(char* out, double value) {
  using namespace internal;
  const double magnitude = __builtin_fabs(value);
  if (!(magnitude < kEightDigits - 1)) return PutAnyDouble(out, value);
  const auto millionths = static_cast<int64_t>(magnitude * 1e6 + 0.5);  // NOLINT: checked below
  if (static_cast<double>(millionths) / 1e6 != magnitude) return PutAnyDouble(out, value);

  *out = '-';
  out += std::bit_cast<uint64_t>(value) >> 63;
  const auto scaled = static_cast<uint64_t>(millionths);
  out = PutBelowEightDigits(out, static_cast<uint32_t>(scaled / 1'000'000));
  *out++ = '.';
  const uint64_t fraction = SpreadDigits(static_cast<uint32_t>(scaled % 1'000'000) * 100);
  return PutDigits(out, fraction, 8 - std::countl_zero(fraction | 1) / 8);
}

}  // namespace sluice::json
