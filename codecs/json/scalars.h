#pragma once

#include <array>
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

// The decimal digits of each index, one a byte and the first in the lowest.
extern const std::array<uint32_t, 10'000> kFourDigits;

// The same for eight.
inline uint64_t SpreadDigits(uint32_t value) {
  return kFourDigits[value / 10'000] | uint64_t{kFourDigits[value % 10'000]} << 32;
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
char* PutLongerDouble(char* out, double value);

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
// ten-thousandths divides back to exactly `value`, a parser gets `value` from those digits too.
[[gnu::always_inline]] inline char* PutDouble(char* out, double value) {
  using namespace internal;
  const double magnitude = __builtin_fabs(value);
  if (!(magnitude < 9999)) return PutLongerDouble(out, value);
  const auto scaled = static_cast<int32_t>(magnitude * 1e4 + 0.5);  // NOLINT: checked below
  if (scaled / 1e4 != magnitude) return PutLongerDouble(out, value);

  *out = '-';
  out += std::bit_cast<uint64_t>(value) >> 63;
  const uint32_t whole = kFourDigits[static_cast<uint32_t>(scaled) / 10'000];
  const uint32_t fraction = kFourDigits[static_cast<uint32_t>(scaled) % 10'000];
  const int leading_zeros = std::countr_zero(whole | 1U << 24) / 8;
  out = PutDigits(out, whole >> (leading_zeros * 8), 4 - leading_zeros);
  *out++ = '.';
  return PutDigits(out, fraction, 4 - std::countl_zero(fraction | 1) / 8);
}

// Writes a run of times. Most share all but their last eight digits with the one before.
class TimeWriter {
 public:
  char* Put(char* out, int64_t time) {
    using namespace internal;
    if (size_ == 0 || static_cast<uint64_t>(time) - base_ >= kEightDigits) [[unlikely]] {
      if (time < kEightDigits || time >= int64_t{kEightDigits} * kEightDigits)
        return PutInteger(out, time);
      base_ = time - time % kEightDigits;
      size_ = PutBelowEightDigits(head_, static_cast<uint32_t>(time / kEightDigits)) - head_;
    }
    std::memcpy(out, head_, sizeof head_);
    return PutDigits(out + size_, SpreadDigits(static_cast<uint32_t>(time - base_)), 8);
  }

 private:
  uint64_t base_ = 0;
  char head_[8] = {};
  ptrdiff_t size_ = 0;
};

}  // namespace sluice::json
