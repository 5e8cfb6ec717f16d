#include "rules/sql/value.h"

#include <cmath>

#include <absl/strings/numbers.h>

#include "codecs/json/writer.h"
#include "codecs/model/names.h"

namespace sluice::sql {
namespace {

std::partial_ordering CompareNumbers(Value a, Value b) {
  if (a.Is(Kind::kInteger) && b.Is(Kind::kInteger)) return a.integer() <=> b.integer();
  // A long double holds every 64-bit integer exactly.
  const auto widen = [](Value v) -> long double {
    return v.Is(Kind::kInteger) ? static_cast<long double>(v.integer()) : v.number();
  };
  return widen(a) <=> widen(b);
}

// A value as it compares with a string.
Value AgainstString(Value value) {
  if (value.Is(Kind::kNull)) return Value::String("null");
  return value.Is(Kind::kBool) ? Value::String(value.is_true() ? "true" : "false") : value;
}

Value NumberIn(Value text) {
  const std::optional<Value> number = ParseNumber(text.text());
  if (!number) Fail("{} is compared with a number but is not one", json::Excerpt(text.text()));
  return *number;
}

// In any order. Sorted, since a search for each key would let a large payload stall the broker.
bool SameMembers(Value a, Value b, bool (*same)(Value, Value)) {
  const auto sorted = [](Value object) {
    std::vector<Member> members(object.members().begin(), object.members().end());
    std::stable_sort(members.begin(), members.end(),
                     [](const Member& x, const Member& y) { return x.key < y.key; });
    return members;
  };
  const std::vector<Member> left = sorted(a);
  const std::vector<Member> right = sorted(b);
  return std::equal(
      left.begin(), left.end(), right.begin(), right.end(),
      [&](const Member& x, const Member& y) { return x.key == y.key && same(x.value, y.value); });
}

std::partial_ordering CompareContent(Value a, Value b) {
  if (a.is_number() && b.is_number()) return CompareNumbers(a, b);
  if (a.kind() != b.kind()) return std::partial_ordering::unordered;
  switch (a.kind()) {
    case Kind::kBool:
      return a.is_true() <=> b.is_true();
    case Kind::kString:
      return a.text() <=> b.text();
    case Kind::kArray:
      return std::lexicographical_compare_three_way(
          a.items().begin(), a.items().end(), b.items().begin(), b.items().end(), CompareContent);
    case Kind::kObject:
      return SameMembers(a, b, [](Value x, Value y) { return CompareContent(x, y) == 0; })
                 ? std::partial_ordering::equivalent
                 : std::partial_ordering::unordered;
    default:
      return std::partial_ordering::equivalent;
  }
}

}  // namespace

Value Value::Float(double value) {
  if (!std::isfinite(value)) Fail("the result is not a finite number");
  Value result(Kind::kFloat, 0);
  result.float_ = value;
  return result;
}

double Value::number() const {
  if (Is(Kind::kFloat)) return float_;
  if (!Is(Kind::kInteger)) Fail("expected a number, not {}", KindName());
  return static_cast<double>(integer_);
}

Value Value::Find(std::string_view key) const {
  if (!Is(Kind::kObject)) return {};
  for (const Member& member : members()) {
    if (member.key == key) return member.value;
  }
  return {};
}

std::string_view Value::KindName() const {
  constexpr std::string_view kNames[] = {"a missing value", "null",     "a boolean", "an integer",
                                         "a float",         "a string", "an array",  "an object"};
  return kNames[IndexOf(kind_)];
}

Value WithMember(Value object, std::string_view key, Value value, Arena& arena) {
  const std::span<const Member> old =
      object.Is(Kind::kObject) ? object.members() : std::span<const Member>();
  const auto at =
      static_cast<size_t>(std::find_if(old.begin(), old.end(),
                                       [&](const Member& member) { return member.key == key; }) -
                          old.begin());
  const std::span<Member> members = arena.Allocate<Member>(std::max(old.size(), at + 1));
  std::copy(old.begin(), old.end(), members.begin());
  members[at] = {key, value};
  return Value::Object(members);
}

bool Identical(Value a, Value b) {
  if (a.kind() != b.kind()) return false;
  if (a.Is(Kind::kArray)) {
    return std::equal(a.items().begin(), a.items().end(), b.items().begin(), b.items().end(),
                      Identical);
  }
  return a.Is(Kind::kObject) ? SameMembers(a, b, Identical) : CompareContent(a, b) == 0;
}

std::partial_ordering Compare(Value a, Value b) {
  if (a.Is(Kind::kString) && !b.Is(Kind::kString)) return 0 <=> Compare(b, a);
  if (!b.Is(Kind::kString)) return CompareContent(a, b);
  return a.is_number() ? CompareNumbers(a, NumberIn(b)) : CompareContent(AgainstString(a), b);
}

std::optional<Value> ParseNumber(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  if (const auto integer = ParseInteger<int64_t>(text)) return Value::Integer(*integer);
  double number = 0;
  if (text.find_first_not_of("0123456789.eE+-") != std::string_view::npos ||
      !absl::SimpleAtod(ToAbsl(text), &number) || !std::isfinite(number)) {
    return std::nullopt;
  }
  return Value::Float(number);
}

}  // namespace sluice::sql
