#include "codecs/text/encoding.h"

#include <algorithm>
#include <cstdint>
#include <optional>

#include <fmt/core.h>

#include "codecs/text/utf8.h"

namespace sluice {
namespace {

using namespace std::string_view_literals;

struct WideEncoding {
  size_t unit_size;
  bool big_endian;
};

// Without a byte order mark, the zero bytes around a first ASCII character tell the encoding.
std::optional<WideEncoding> DetectWide(std::string_view start) {
  if (start.size() >= 4 && start.starts_with("\0\0"sv)) return WideEncoding{4, true};
  if (start.size() >= 4 && start.substr(2, 2) == "\0\0"sv) return WideEncoding{4, false};
  if (start.size() < 2) return std::nullopt;
  if (start.starts_with("\xFE\xFF") || start[0] == '\0') return WideEncoding{2, true};
  if (start.starts_with("\xFF\xFE") || start[1] == '\0') return WideEncoding{2, false};
  return std::nullopt;
}

absl::StatusOr<std::string> FromWideText(std::string_view bytes, WideEncoding encoding) {
  std::string text;
  const auto broken = [&] {
    return absl::InvalidArgumentError(fmt::format("line {} is not valid UTF-{}",
                                                  std::count(text.begin(), text.end(), '\n') + 1,
                                                  encoding.unit_size * 8));
  };
  const auto take_unit = [&] {
    char32_t unit = 0;
    for (size_t i = 0; i < encoding.unit_size; ++i) {
      const size_t at = encoding.big_endian ? i : encoding.unit_size - 1 - i;
      unit = (unit << 8) | static_cast<uint8_t>(bytes[at]);
    }
    bytes.remove_prefix(encoding.unit_size);
    return unit;
  };
  while (bytes.size() >= encoding.unit_size) {
    char32_t value = take_unit();
    if (value >= 0xD800 && value <= 0xDBFF && bytes.size() >= encoding.unit_size) {
      const char32_t low = take_unit();
      if (low < 0xDC00 || low > 0xDFFF) return broken();
      value = 0x10000 + ((value - 0xD800) << 10) + (low - 0xDC00);
    }
    if ((value >= 0xD800 && value <= 0xDFFF) || value > 0x10FFFF) return broken();
    AppendUtf8(value, text);
  }
  if (!bytes.empty()) return broken();
  return text;
}

std::string WithUnixLineEnds(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '\r') {
      result += text[i];
    } else if (i + 1 == text.size() || text[i + 1] != '\n') {
      result += '\n';
    }
  }
  return result;
}

bool IsComment(std::string_view line) {
  return line.substr(std::min(line.find_first_not_of(" \t"), line.size())).starts_with('#');
}

// Nothing in a file names its code page. Other scripts show by long runs of high bytes or by signs
// that Western text has no use for, and damaged UTF-8 by the letters that are left of it.
bool LooksWestern(std::string_view line) {
  constexpr std::string_view kUnlikely = "\x81\x83\x86\x87\x88\x8B\x8D\x8F\x90\x98\x9B\x9D";
  constexpr size_t kLongestRun = 3;
  size_t run = 0;
  for (size_t i = 0; i < line.size(); ++i) {
    const auto byte = static_cast<uint8_t>(line[i]);
    run = byte >= 0x80 ? run + 1 : 0;
    const bool is_utf8_letter =
        (byte == 0xC2 || byte == 0xC3) && FirstCodePoint(line.substr(i)).size == 2;
    if (run > kLongestRun || is_utf8_letter || kUnlikely.find(line[i]) != std::string_view::npos)
      return false;
  }
  return true;
}

}  // namespace

bool IsWideText(std::string_view start) { return DetectWide(start).has_value(); }

std::string FromNarrowText(std::string_view bytes) {
  if (IsUtf8(bytes)) return std::string(bytes);
  // Windows-1252 is Latin-1 but for 0x80 to 0x9F.
  constexpr std::u32string_view kExtras = U"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8DŽ\x8F\x90‘’“”•–—˜™š›œ\x9DžŸ";
  static_assert(kExtras.size() == 32);
  std::string text;
  for (const char c : bytes) {
    const auto byte = static_cast<uint8_t>(c);
    AppendUtf8(byte >= 0x80 && byte <= 0x9F ? kExtras[byte - 0x80] : byte, text);
  }
  return text;
}

absl::StatusOr<std::string> DecodeTextFile(std::string_view bytes) {
  absl::StatusOr<std::string> decoded = std::string(bytes);
  if (const std::optional<WideEncoding> wide = DetectWide(bytes))
    decoded = FromWideText(bytes, *wide);
  if (!decoded.ok()) return decoded;
  const std::string whole = WithUnixLineEnds(
      std::string_view(*decoded).substr(decoded->starts_with(kUtf8Bom) ? kUtf8Bom.size() : 0));

  // Line by line, since one may have been pasted into a UTF-8 file from another.
  std::string text;
  size_t number = 1;
  for (std::string_view rest = whole; !rest.empty(); ++number) {
    const std::string_view line = rest.substr(0, std::min(rest.find('\n'), rest.size()) + 1);
    rest.remove_prefix(line.size());
    if (!IsUtf8(line) && !IsComment(line) && !LooksWestern(line)) {
      return absl::InvalidArgumentError(fmt::format(
          "line {} is neither UTF-8 nor Western text in Windows-1252; save the file as UTF-8",
          number));
    }
    text += FromNarrowText(line);
  }
  return text;
}

}  // namespace sluice
