#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include <absl/status/status.h>
#include <simdjson.h>

#include "codecs/json/element.h"
#include "codecs/json/place.h"
#include "codecs/json/writer.h"
#include "codecs/model/tolerance.h"

// Reading parsed JSON. Nothing here throws for a wrong type or a missing key.
namespace sluice::json {

using Array = simdjson::dom::array;
using Object = simdjson::dom::object;
using Type = simdjson::dom::element_type;

// `value` as an Array, Object, std::string_view, bool, double, int64_t or Element.
template <typename T>
std::optional<T> As(Element value) {
  if constexpr (std::is_same_v<T, Element>) {
    return value;
  } else {
    T result{};
    if (value.get(result) != simdjson::SUCCESS) return std::nullopt;
    return result;
  }
}

// The member `key` of `object`, if it is there and is a T.
template <typename T>
std::optional<T> Member(Element object, std::string_view key) {
  Element value;
  if (object.at_key(key).get(value) != simdjson::SUCCESS) return std::nullopt;
  return As<T>(value);
}

// Calls `visit` with each item of the member `key`, if that is an array.
template <typename Visitor>
void ForEachItem(Element object, std::string_view key, Visitor visit) {
  if (const auto items = Member<Array>(object, key)) {
    for (const Element item : *items) visit(item);
  }
}

std::optional<int64_t> FloatAsInteger(Element value);

// An integer, also one written like 1.7e12.
inline std::optional<int64_t> AsInteger(Element value, Tolerances& tolerances) {
  if (value.type() == Type::INT64) [[likely]] {
    return value.get_int64().value_unsafe();
  }
  const std::optional<int64_t> integer = FloatAsInteger(value);
  if (!integer) return std::nullopt;
  tolerances.Note(Tolerance::kFloatInteger);
  return *integer;  // not the optional itself, which GCC would keep in memory on both paths
}

std::optional<int64_t> IntegerMember(Element object, std::string_view key);

void Write(Element value, Writer& out);
std::string ToText(Element value);

// Refusals for `schema`.
[[gnu::cold]] absl::Status WrongValue(const Place& place, std::string_view wanted, Element found);
[[gnu::cold]] absl::Status MissingKey(const Place& object, std::string_view key);
[[gnu::cold]] absl::Status RepeatedKey(const Place& object, std::string_view key);

}  // namespace sluice::json
