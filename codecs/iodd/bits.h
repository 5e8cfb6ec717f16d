#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "codecs/text/ascii.h"

// Fields of upper-case hex data, whose bits count from the lowest of the last digit. A field must
// lie within the data, and have from 1 to 64 bits.
namespace sluice::iodd {

inline uint64_t DigitValue(char digit) {
  return static_cast<uint8_t>((digit & 0x0F) + 9 * (digit >> 6));
}

inline uint64_t ReadBits(std::string_view hex, uint32_t offset, uint32_t bits) {
  size_t at = hex.size() - 1 - offset / 4;
  uint64_t value = DigitValue(hex[at]) >> (offset % 4);
  for (uint32_t have = 4 - offset % 4; have < bits; have += 4)
    value |= DigitValue(hex[--at]) << have;
  return value & (~uint64_t{0} >> (64 - bits));
}

inline int64_t SignExtend(uint64_t value, uint32_t bits) {
  return static_cast<int64_t>(value << (64 - bits)) >> (64 - bits);
}

inline void WriteBits(std::string& hex, uint32_t offset, uint32_t bits, uint64_t value) {
  for (uint32_t bit = offset; bit < offset + bits; ++bit, value >>= 1) {
    char& digit = hex[hex.size() - 1 - bit / 4];
    digit = kHexDigits[(DigitValue(digit) & ~(1U << bit % 4)) | (value & 1) << bit % 4];
  }
}

}  // namespace sluice::iodd
