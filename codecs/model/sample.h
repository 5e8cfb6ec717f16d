#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string_view>

namespace sluice {

// Times are Unix milliseconds.
using Millis = int64_t;

inline constexpr Millis kSecond = 1000;
inline constexpr Millis kMinute = 60 * kSecond;
inline constexpr Millis kHour = 60 * kMinute;
inline constexpr Millis kDay = 24 * kHour;
inline constexpr Millis kYear2000 = 946'684'800'000;
inline constexpr Millis kLatestTime = 253'402'300'799'999;  // the end of the year 9999
// As a time or a duration. Adding a real time to it cannot overflow.
inline constexpr Millis kNever = INT64_MAX / 4;

enum class Quality : uint8_t { kGood, kUncertain, kBad };

inline constexpr std::array<std::string_view, 3> kQualityNames = {"good", "uncertain", "bad"};

// Bits of Sample::flags. The first ten are Lucid's, in its order.
enum Flag : uint16_t {
  kOffline = 1 << 0,
  kRestart = 1 << 1,
  kCommsLost = 1 << 2,
  kRemoteForced = 1 << 3,
  kLocalForced = 1 << 4,
  kChatter = 1 << 5,
  kRange = 1 << 6,
  kDiscontinuity = 1 << 7,
  kReference = 1 << 8,
  kUnableToRead = 1 << 9,
  kTimeSubstituted = 1 << 10,
  kTimeSuspect = 1 << 11,
};

inline constexpr std::array<std::string_view, 12> kFlagNames = {
    "offline", "restart",       "comms_lost", "remote_forced",  "local_forced",     "chatter",
    "range",   "discontinuity", "reference",  "unable_to_read", "time_substituted", "time_suspect"};

constexpr Quality QualityOf(uint16_t flags) {
  if ((flags & kLocalForced) != 0) return Quality::kGood;
  const bool restarting = (flags & (kRestart | kRemoteForced)) == kRestart;
  if (restarting || (flags & (kOffline | kCommsLost | kUnableToRead)) != 0) return Quality::kBad;
  if ((flags & (kChatter | kRange | kDiscontinuity | kReference)) != 0) return Quality::kUncertain;
  return Quality::kGood;
}

// Why a sample was logged, numbered as in Lucid.
enum class Reason : uint8_t {
  kNoChange,
  kCurrent,
  kValueChange,
  kStateChange,
  kTimed,
  kEndOfPeriod,
  kEndOfPeriodReset,
};

inline constexpr std::array<std::string_view, 7> kReasonNames = {
    "no_change", "current",       "value_change",       "state_change",
    "timed",     "end_of_period", "end_of_period_reset"};

// A stretch of the text that a Readings holds.
struct TextRange {
  uint32_t offset = 0;
  uint32_t size = 0;
};

enum class ValueKind : uint8_t { kInteger, kUnsigned, kReal, kText, kError, kBool, kNull };

// One value of one point at one time.
struct Sample {
  Millis ts = 0;
  uint64_t bits = 0;  // read with the accessor that matches `kind`
  ValueKind kind = ValueKind::kInteger;
  Quality quality = Quality::kGood;
  Reason reason = Reason::kTimed;
  uint8_t marker = 0;  // if not 0, the number of a StateName that only the raw value could tell
  uint16_t flags = 0;
  int16_t alarm = 0;

  int64_t integer() const {
    return static_cast<int64_t>(bits);
  }  // also a kError's code, and a kBool
  double real() const { return std::bit_cast<double>(bits); }
  TextRange text() const { return std::bit_cast<TextRange>(bits); }

  bool is_number() const { return kind <= ValueKind::kReal; }
  double number() const {
    if (kind == ValueKind::kReal) return real();
    return kind == ValueKind::kInteger ? static_cast<double>(integer()) : static_cast<double>(bits);
  }

  void SetInteger(int64_t value) { Set(ValueKind::kInteger, static_cast<uint64_t>(value)); }
  void SetUnsigned(uint64_t value) { Set(ValueKind::kUnsigned, value); }
  void SetReal(double value) { Set(ValueKind::kReal, std::bit_cast<uint64_t>(value)); }
  void SetText(TextRange value) { Set(ValueKind::kText, std::bit_cast<uint64_t>(value)); }
  void SetBool(bool value) { Set(ValueKind::kBool, value ? 1 : 0); }
  void SetNull() {
    Set(ValueKind::kNull, 0);
    quality = Quality::kBad;
  }
  void SetError(int64_t code) {
    Set(ValueKind::kError, static_cast<uint64_t>(code));
    quality = Quality::kBad;
  }

 private:
  void Set(ValueKind new_kind, uint64_t new_bits) {
    kind = new_kind;
    bits = new_bits;
  }
};

}  // namespace sluice
