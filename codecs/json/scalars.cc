#include "codecs/json/scalars.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "codecs/text/ascii.h"
#include "codecs/text/buffer.h"
#include "codecs/text/utf8.h"

namespace sluice::json {
namespace {

char* PutEscape(char* out, char c) {
  constexpr std::string_view kSpecial = "\"\\\n\r\t";
  *out++ = '\\';
  if (const size_t at = kSpecial.find(c); at != std::string_view::npos) {
    *out = "\"\\nrt"[at];
    return out + 1;
  }
  out = Put(out, "u00");
  *out++ = kHexDigits[c >> 4];
  *out++ = kHexDigits[c & 0x0F];
  return out;
}

}  // namespace

char* PutString(char* out, std::string_view text) {
  *out++ = '"';
  for (size_t i = 0; i < text.size();) {
    const auto byte = static_cast<uint8_t>(text[i]);
    if (byte >= 0x20 && byte < 0x7F && byte != '"' && byte != '\\') [[likely]] {
      *out++ = text[i++];
    } else if (byte < 0x80) {
      out = PutEscape(out, text[i++]);
    } else {
      const size_t size = FirstCodePoint(text.substr(i)).size;
      out = Put(out, size == 0 ? "\uFFFD" : text.substr(i, size));
      i += std::max<size_t>(size, 1);
    }
  }
  *out++ = '"';
  return out;
}

namespace internal {

constexpr std::array<uint32_t, 10'000> kFourDigits = [] {
  std::array<uint32_t, 10'000> table{};
  for (uint32_t i = 0; i < table.size(); ++i)
    table[i] = i / 1000 | i / 100 % 10 << 8 | i / 10 % 10 << 16 | i % 10 << 24;
  return table;
}();

char* PutLargeUnsigned(char* out, uint64_t value) {
  return std::to_chars(out, out + kMaxNumberSize - 1, value).ptr;
}

static char* PutAnyDouble(char* out, double value) {
  if (!std::isfinite(value)) return Put(out, "null");
  char* end = std::to_chars(out, out + kMaxNumberSize, value).ptr;
  // Bare digits would be read as an integer, which may not fit 64 bits.
  const bool bare = std::none_of(out, end, [](char c) { return c == '.' || c == 'e'; });
  return bare ? Put(end, ".0") : end;
}

// As PutDouble, with millionths.
char* PutLongerDouble(char* out, double value) {
  const double magnitude = std::fabs(value);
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

}  // namespace internal
}  // namespace sluice::json
