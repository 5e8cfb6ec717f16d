// Mathematics, bits of integers, type checks, conversions and conditionals.

#include <cmath>

#include "codecs/json/writer.h"
#include "rules/sql/convert.h"
#include "rules/sql/functions/functions.h"

namespace sluice::sql {
namespace {

template <double (*function)(double)>
Value Real(const Call& call) {
  return Value::Float(function(call[0].number()));
}

template <double (*function)(double)>
Value Whole(Value value) {
  if (value.Is(Kind::kInteger)) return value;
  const double result = function(value.number());
  if (result < -0x1p63 || result >= 0x1p63) FailOverflow();
  return Value::Integer(static_cast<int64_t>(result));
}

template <Kind kind, bool wanted = true>
Value Is(const Call& call) {
  return Value::Bool(call[0].Is(kind) == wanted);
}

Value Abs(const Call& call) {
  if (!call[0].Is(Kind::kInteger)) return Value::Float(std::fabs(call[0].number()));
  if (call[0].integer() == INT64_MIN) FailOverflow();
  return Value::Integer(std::abs(call[0].integer()));
}

Value Shift(int64_t value, int64_t left) {
  if (left <= 0 || value == 0) return Value::Integer(value >> -std::clamp<int64_t>(left, -63, 0));
  if (left > 63 || (value << left) >> left != value) FailOverflow();
  return Value::Integer(value << left);
}

bool IsNullVariable(Value value) { return value.is_missing() || value.Is(Kind::kNull); }

Value IsEmpty(const Call& call) {
  Value value = call[0];
  if (value.Is(Kind::kString)) {
    if (value.text().empty()) return Value::Bool(true);
    value = ParseJson(value.text(), call.evaluator.parser(), call.arena());
    if (!value.Is(Kind::kArray) && !value.Is(Kind::kObject)) return Value::Bool(false);
  }
  return Value::Bool(value.Is(Kind::kArray) ? value.items().empty() : value.members().empty());
}

Value Numeric(Value value) {
  if (value.Is(Kind::kBool)) return Value::Integer(value.is_true() ? 1 : 0);
  if (!value.Is(Kind::kString)) return value;
  const std::optional<Value> number = ParseNumber(value.text());
  if (!number) Fail("{} is not a number", json::Excerpt(value.text()));
  return *number;
}

Value ToBool(const Call& call) {
  if (call[0].Is(Kind::kString)) return Value::Bool(call.Choice(0, {"false", "true"}) == 1);
  const double number = Numeric(call[0]).number();
  if (number != 0 && number != 1) Fail("only 0 and 1 stand for booleans");
  return Value::Bool(number == 1);
}

std::string WithDecimals(const Call& call) {
  return FormatFloat(Numeric(call[0]).number(), static_cast<int>(call.Within(1, 0, 253)));
}

Value ToFloat(const Call& call) {
  return Value::Float(
      (call.size() == 1 ? Numeric(call[0]) : *ParseNumber(WithDecimals(call))).number());
}

template <bool skips_empty>
Value Coalesce(const Call& call) {
  for (const Value value : call.size() == 1 ? call[0].items() : call.arguments) {
    if (!value.is_missing() && !(skips_empty && value.Is(Kind::kString) && value.text().empty()))
      return value;
  }
  return {};
}

constexpr Function kNumberFunctions[] = {
    {"abs", 1, 1, Abs},
    {"ceil", 1, 1, [](const Call& c) { return Whole<std::ceil>(c[0]); }},
    {"floor", 1, 1, [](const Call& c) { return Whole<std::floor>(c[0]); }},
    {"round", 1, 1, [](const Call& c) { return Whole<std::round>(c[0]); }},
    {"sqrt", 1, 1, Real<std::sqrt>},
    {"exp", 1, 1, Real<std::exp>},
    {"log", 1, 1, Real<std::log>},
    {"log2", 1, 1, Real<std::log2>},
    {"log10", 1, 1, Real<std::log10>},
    {"sin", 1, 1, Real<std::sin>},
    {"cos", 1, 1, Real<std::cos>},
    {"tan", 1, 1, Real<std::tan>},
    {"asin", 1, 1, Real<std::asin>},
    {"acos", 1, 1, Real<std::acos>},
    {"atan", 1, 1, Real<std::atan>},
    {"sinh", 1, 1, Real<std::sinh>},
    {"cosh", 1, 1, Real<std::cosh>},
    {"tanh", 1, 1, Real<std::tanh>},
    {"asinh", 1, 1, Real<std::asinh>},
    {"acosh", 1, 1, Real<std::acosh>},
    {"atanh", 1, 1, Real<std::atanh>},
    {"power", 2, 2,
     [](const Call& c) { return Value::Float(std::pow(c[0].number(), c[1].number())); }},
    {"fmod", 2, 2,
     [](const Call& c) { return Value::Float(std::fmod(c[0].number(), c[1].number())); }},
    {"div", 2, 2, [](const Call& c) { return IntegerDivision(c[0], c[1], false); }},
    {"mod", 2, 2, [](const Call& c) { return IntegerDivision(c[0], c[1], true); }},
    {"eq", 2, 2,
     [](const Call& c) {
       return Value::Bool(c[0].is_number() && c[1].is_number() ? Compare(c[0], c[1]) == 0
                                                               : Identical(c[0], c[1]));
     }},

    {"bitand", 2, 2, [](const Call& c) { return Value::Integer(c[0].integer() & c[1].integer()); }},
    {"bitor", 2, 2, [](const Call& c) { return Value::Integer(c[0].integer() | c[1].integer()); }},
    {"bitxor", 2, 2, [](const Call& c) { return Value::Integer(c[0].integer() ^ c[1].integer()); }},
    {"bitnot", 1, 1, [](const Call& c) { return Value::Integer(~c[0].integer()); }},
    {"bitsl", 2, 2, [](const Call& c) { return Shift(c[0].integer(), c[1].integer()); }},
    {"bitsr", 2, 2, [](const Call& c) { return Shift(c[0].integer(), -c.Within(1, -INT64_MAX)); }},

    {"is_null", 1, 1, Is<Kind::kMissing>},
    {"is_not_null", 1, 1, Is<Kind::kMissing, false>},
    {"is_null_var", 1, 1, [](const Call& c) { return Value::Bool(IsNullVariable(c[0])); }},
    {"is_not_null_var", 1, 1, [](const Call& c) { return Value::Bool(!IsNullVariable(c[0])); }},
    {"is_str", 1, 1, Is<Kind::kString>},
    {"is_bool", 1, 1, Is<Kind::kBool>},
    {"is_int", 1, 1, Is<Kind::kInteger>},
    {"is_float", 1, 1, Is<Kind::kFloat>},
    {"is_num", 1, 1, [](const Call& c) { return Value::Bool(c[0].is_number()); }},
    {"is_map", 1, 1, Is<Kind::kObject>},
    {"is_array", 1, 1, Is<Kind::kArray>},
    {"is_empty", 1, 1, IsEmpty},

    {"bool", 1, 1, ToBool},
    {"int", 1, 1, [](const Call& c) { return Whole<std::floor>(Numeric(c[0])); }},
    {"float", 1, 2, ToFloat},
    {"float2str", 2, 2, [](const Call& c) { return c.Keep(WithDecimals(c)); }},

    {"coalesce", 1, Function::kMany, Coalesce<false>},
    {"coalesce_ne", 1, Function::kMany, Coalesce<true>},
    {"null", 0, 0, [](const Call&) { return Value(); }},
};

}  // namespace

void FailOverflow() { Fail("the result does not fit 64 bits"); }

Value IntegerDivision(Value a, Value b, bool remainder) {
  const int64_t dividend = a.integer();
  if (b.integer() == 0) Fail("division by zero");
  if (b.integer() == -1 && dividend == INT64_MIN) {
    if (!remainder) FailOverflow();
    return Value::Integer(0);
  }
  return Value::Integer(remainder ? dividend % b.integer() : dividend / b.integer());
}

std::span<const Function> NumberFunctions() { return kNumberFunctions; }

}  // namespace sluice::sql
