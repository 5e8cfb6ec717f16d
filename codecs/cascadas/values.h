#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "codecs/model/sample.h"
#include "codecs/model/setpoint.h"

namespace sluice::cascadas {

enum class Type : uint8_t { kBoolean, kInteger, kFloat, kString, kTime };
inline constexpr std::array<std::string_view, 5> kTypeNames = {"boolean", "integer", "float",
                                                               "string", "time"};

// In their order of precedence.
enum class Error : uint8_t {
  kAccessDenied,
  kTagNotFound,
  kWriteProtected,
  kBadType,
  kOutOfRange,
  kAddressError,
  kServerError
};
inline constexpr std::array<std::string_view, 7> kErrorNames = {
    "accessdenied", "tagnotfound",  "writeprotected", "badtype",
    "outofrange",   "addresserror", "servererror"};

inline constexpr std::array<std::string_view, 4> kReservedTags = {
    "timeutc", "timelocal", "clientversion", "protocolversion"};
inline constexpr size_t kMaxTagSize = 100;

bool IsTag(std::string_view text);

// `text` with what a tag cannot have replaced. Different texts stay different.
std::string ToTag(std::string_view text);

// A sample as JSON of that type, if it can be one. `text` is the value of a sample that is text.
std::optional<std::string> ValueAs(Type type, const Sample& sample, std::string_view text);

// Nothing for a `badtype`. A number that is no boolean is left for the caller to find out of range.
std::optional<Setpoint> Converted(Type type, const Setpoint& value);

std::string Seconds(Millis time);

// The clients read a response in a single-byte character set.
std::string AsAscii(std::string_view json);

}  // namespace sluice::cascadas
