#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace sluice {

// A departure from a specification whose meaning is plain, so that it is counted and not refused.
enum class Tolerance : uint8_t {
  kBom,
  kTrailingNul,
  kZlibWrapper,
  kGzipMembers,
  kLegacyPointId,
  kOutOfOrder,
  kFloatInteger,
  kLowerCaseHex,
  kLetterCase,
  kIndicesAlias,
  kDefaultUsed,
  kDuplicatePoint,
};

inline constexpr std::array<std::string_view, 12> kToleranceNames = {
    "bom",          "trailing_nul",   "zlib_wrapper",   "gzip_members", "legacy_point_id",
    "out_of_order", "float_integer",  "lower_case_hex", "letter_case",  "indices_alias",
    "default_used", "duplicate_point"};

// The departures found in one message.
class Tolerances {
 public:
  void Note(Tolerance tolerance) { bits_ |= Bit(tolerance); }
  bool Has(Tolerance tolerance) const { return (bits_ & Bit(tolerance)) != 0; }
  bool empty() const { return bits_ == 0; }

 private:
  static uint32_t Bit(Tolerance tolerance) { return 1U << static_cast<int>(tolerance); }

  uint32_t bits_ = 0;
};

}  // namespace sluice
