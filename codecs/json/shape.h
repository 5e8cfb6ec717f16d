#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include <absl/status/status.h>

#include "codecs/json/element.h"
#include "codecs/json/place.h"
#include "codecs/model/sample.h"
#include "codecs/model/tolerance.h"

// Constant tables that say what a message must look like. Keys that a table omits are ignored.
namespace sluice::json {

struct Shape;

enum class Need : uint8_t {
  kRequired,
  kOptional,
  kDefaulted,  // should be there, but a missing or wrong value is only counted
};

struct Field {
  std::string_view key;
  const Shape* shape;
  Need need = Need::kOptional;
};

struct Shape {
  enum class Kind : uint8_t {
    kAny,
    kBool,
    kInteger,
    kNumber,
    kText,
    kLabel,
    kChoice,
    kArray,
    kObject
  };

  Kind kind = Kind::kAny;
  std::string_view wanted;  // completes "... must be"
  int64_t min = INT64_MIN;
  int64_t max = INT64_MAX;
  std::span<const std::string_view> choices;  // letter case is only counted
  const Shape* items = nullptr;
  std::span<const Field> fields;  // at most 64
  // What the above cannot say. Runs once they hold.
  absl::Status (*rule)(const Element&, const Place&, Tolerances&) = nullptr;
};

inline constexpr Shape kBool{Shape::Kind::kBool, "true or false"};
inline constexpr Shape kNumber{Shape::Kind::kNumber, "a number"};
inline constexpr Shape kInteger{Shape::Kind::kInteger, "an integer"};
inline constexpr Shape kCount{Shape::Kind::kInteger, "an integer from 0", 0};
inline constexpr Shape kTime{Shape::Kind::kInteger,
                             "a time in milliseconds between the years 1970 and 9999", 0,
                             kLatestTime};
inline constexpr Shape kText{Shape::Kind::kText, "a string"};
inline constexpr Shape kLabel{Shape::Kind::kLabel, "a string"};  // at most kMaxLabelSize bytes

constexpr Shape ArrayOf(const Shape& items) {
  return {.kind = Shape::Kind::kArray, .wanted = "an array", .items = &items};
}

constexpr Shape ObjectOf(std::span<const Field> fields, decltype(Shape::rule) rule = nullptr) {
  return {.kind = Shape::Kind::kObject, .wanted = "an object", .fields = fields, .rule = rule};
}

constexpr Shape OneOf(std::span<const std::string_view> choices, std::string_view wanted) {
  return {.kind = Shape::Kind::kChoice, .wanted = wanted, .choices = choices};
}

inline constexpr Shape kObject = ObjectOf({});
inline constexpr Shape kTexts = ArrayOf(kText);

// A refusal for the first place where `value` departs from `shape`.
absl::Status Check(const Element& value, const Shape& shape, const Place& place,
                   Tolerances& tolerances);

absl::Status CheckLabelSize(std::string_view label, const Place& place);

}  // namespace sluice::json
