#include "codecs/json/diagnosis.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>

#include <absl/strings/numbers.h>

#include "codecs/json/place.h"
#include "codecs/json/writer.h"
#include "codecs/model/fault.h"
#include "codecs/text/ascii.h"
#include "codecs/text/utf8.h"

namespace sluice::json {
namespace {

// Recursive descent; `max_depth` bounds the recursion.
class Scanner {
 public:
  Scanner(std::string_view text, size_t max_depth, bool is_file)
      : text_(text), rest_(text), max_depth_(max_depth), is_file_(is_file) {}

  std::vector<size_t> wide_integer_ends;

  absl::Status Document() {
    SkipSpace();
    if (rest_.empty())
      return Refusal(Fault::kJson, "the {} is empty", is_file_ ? "file" : "payload");
    SLUICE_TRY(Value(Place(), 0));
    SkipSpace();
    return rest_.empty() ? absl::OkStatus() : Expected(Place(), "nothing more");
  }

 private:
  size_t offset() const { return text_.size() - rest_.size(); }

  void SkipSpace() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
  }

  bool Take(std::string_view token) {
    SkipSpace();
    return Consume(rest_, token);
  }

  bool TakeDigits() {
    const size_t before = rest_.size();
    while (!rest_.empty() && IsDigit(rest_[0])) rest_.remove_prefix(1);
    return rest_.size() != before;
  }

  absl::Status Problem(const Place& place, std::string_view cause) const {
    return Refusal(Fault::kJson, "{} at {}: {}", place.ToString(), Position(), cause);
  }

  std::string Position() const {
    if (!is_file_) return fmt::format("byte {}", offset());
    const std::string_view read = text_.substr(0, offset());
    return fmt::format("line {}, column {}", std::count(read.begin(), read.end(), '\n') + 1,
                       read.size() - (read.rfind('\n') + 1) + 1);
  }

  absl::Status Expected(const Place& place, std::string_view wanted) const {
    size_t size = 0;
    while (size < rest_.size() && IsAlphanumeric(rest_[size])) ++size;
    if (size == 0 && !rest_.empty()) size = FirstCodePoint(rest_).size;
    const std::string found = rest_.empty()
                                  ? (is_file_ ? "the end of the file" : "the end of the payload")
                              : size == 0 ? fmt::format("the byte {:#04x}", rest_[0] & 0xFF)
                                          : Excerpt(rest_.substr(0, size));
    return Problem(place, fmt::format("expected {}, found {}", wanted, found));
  }

  absl::Status Value(const Place& place, size_t depth) {
    SkipSpace();
    if (rest_.starts_with('{') || rest_.starts_with('[')) {
      if (depth == max_depth_) {
        return Refusal(Fault::kLimit, "the JSON nests more than {} deep at byte {} (limits.depth)",
                       max_depth_, offset());
      }
      if (Take("{")) return Members(place, depth + 1);
      Take("[");
      return Items(place, depth + 1);
    }
    if (rest_.starts_with('"')) return String(place);
    if (!rest_.empty() && (rest_[0] == '-' || IsDigit(rest_[0]))) return Number(place);
    if (Take("true") || Take("false") || Take("null")) return absl::OkStatus();
    return Expected(place, "a value");
  }

  absl::Status Members(const Place& place, size_t depth) {
    if (Take("}")) return absl::OkStatus();
    do {
      SkipSpace();
      if (!rest_.starts_with('"')) return Expected(place, "a key in double quotes");
      const size_t start = offset() + 1;
      SLUICE_TRY(String(place));
      const Place member(place, text_.substr(start, offset() - 1 - start));
      if (!Take(":")) return Expected(member, "':'");
      SLUICE_TRY(Value(member, depth));
    } while (Take(","));
    return Take("}") ? absl::OkStatus() : Expected(place, "',' or '}'");
  }

  absl::Status Items(const Place& place, size_t depth) {
    if (Take("]")) return absl::OkStatus();
    size_t index = 0;
    do {
      SLUICE_TRY(Value(Place(place, index++), depth));
    } while (Take(","));
    return Take("]") ? absl::OkStatus() : Expected(place, "',' or ']'");
  }

  std::optional<uint16_t> TakeUnicodeEscape() {
    if (!rest_.starts_with("\\u") || rest_.size() < 6) return std::nullopt;
    const auto unit = ParseInteger<uint16_t>(rest_.substr(2, 4), 16);
    if (unit) rest_.remove_prefix(6);
    return unit;
  }

  absl::Status Escape(const Place& place) {
    if (rest_.size() >= 2 && std::string_view("\"\\/bfnrt").find(rest_[1]) != std::string::npos) {
      rest_.remove_prefix(2);
      return absl::OkStatus();
    }
    const std::optional<uint16_t> unit = TakeUnicodeEscape();
    if (!unit) return Problem(place, "a string has an invalid escape");
    if ((*unit & 0xF800) != 0xD800) return absl::OkStatus();
    if (*unit < 0xDC00 && (TakeUnicodeEscape().value_or(0) & 0xFC00) == 0xDC00) {
      return absl::OkStatus();
    }
    return Problem(place, "a string has half of a surrogate pair");
  }

  absl::Status String(const Place& place) {
    rest_.remove_prefix(1);
    while (!Consume(rest_, "\"")) {
      if (rest_.empty()) return Problem(place, "a string is not closed");
      if (rest_[0] == '\\') {
        SLUICE_TRY(Escape(place));
        continue;
      }
      const CodePoint character = FirstCodePoint(rest_);
      if (character.size == 0) return Problem(place, "a string is not UTF-8");
      if (character.value < 0x20) return Problem(place, "a string has a bare control character");
      rest_.remove_prefix(character.size);
    }
    return absl::OkStatus();
  }

  absl::Status Number(const Place& place) {
    const size_t start = offset();
    Consume(rest_, "-");
    if (!Consume(rest_, "0") && !TakeDigits()) return Expected(place, "a digit");
    const size_t integer_end = offset();
    if (Consume(rest_, ".") && !TakeDigits()) return Expected(place, "a digit");
    if (Consume(rest_, "e") || Consume(rest_, "E")) {
      if (!Consume(rest_, "+")) Consume(rest_, "-");
      if (!TakeDigits()) return Expected(place, "a digit");
    }
    if (TakeDigits()) return Problem(place, "a number has a leading zero");

    const std::string_view number = text_.substr(start, offset() - start);
    const bool whole = offset() == integer_end;
    if (whole && (ParseInteger<int64_t>(number) || ParseInteger<uint64_t>(number))) {
      return absl::OkStatus();
    }
    double value = 0;
    if (!absl::SimpleAtod(ToAbsl(number), &value) || !std::isfinite(value)) {
      return Problem(place, "a number is too large");
    }
    if (whole) wide_integer_ends.push_back(offset());
    return absl::OkStatus();
  }

  std::string_view text_;
  std::string_view rest_;
  size_t max_depth_;
  bool is_file_;
};

}  // namespace

Diagnosis Diagnose(std::string_view text, size_t max_depth) {
  Scanner scanner(text, max_depth, false);
  absl::Status status = scanner.Document();
  return {std::move(status), std::move(scanner.wide_integer_ends)};
}

absl::Status CheckFile(std::string_view text, size_t max_depth) {
  return Scanner(text, max_depth, true).Document();
}

}  // namespace sluice::json
