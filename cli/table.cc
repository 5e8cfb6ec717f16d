#include "cli/table.h"

#include <algorithm>

#include <absl/time/time.h>
#include <fmt/core.h>

#include "codecs/text/utf8.h"

namespace sluice::cli {
namespace {

std::string Printable(std::string_view text) {
  std::string result = text.empty() ? "-" : "";
  while (!text.empty()) {
    const CodePoint character = FirstCodePoint(text);
    const bool control =
        character.value < 0x20 || (character.value >= 0x7F && character.value <= 0x9F);
    const size_t size = control ? 1 : character.size;
    result +=
        control ? fmt::format("\\x{:02x}", text[0] & 0xFF) : std::string(text.substr(0, size));
    text.remove_prefix(size);
  }
  return result;
}

size_t WidthOf(std::string_view text) {
  return static_cast<size_t>(
      std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xC0) != 0x80; }));
}

}  // namespace

void Table::Add(const std::vector<std::string>& cells) {
  std::vector<std::string>& row = rows_.emplace_back();
  std::transform(cells.begin(), cells.end(), std::back_inserter(row), Printable);
}

void Table::Print() const {
  std::vector<size_t> widths(rows_.front().size());
  for (const auto& row : rows_) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], WidthOf(row[i]));
  }
  for (const auto& row : rows_) {
    for (size_t i = 0; i + 1 < row.size(); ++i) {
      fmt::print("{}{}", row[i], std::string(widths[i] - WidthOf(row[i]) + 2, ' '));
    }
    fmt::print("{}\n", row.back());
  }
}

std::string FormatTime(Millis time) {
  if (time == 0 || time == kNever) return "-";
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixMillis(time), absl::UTCTimeZone());
}

}  // namespace sluice::cli
