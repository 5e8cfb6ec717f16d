#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "codecs/json/element.h"
#include "codecs/text/buffer.h"
#include "rules/sql/value.h"

// Values to and from JSON and text.
namespace sluice::sql {

// Copies everything into `arena`.
Value FromJson(const json::Element& element, Arena& arena);

// Missing is written as null.
void WriteJson(Value value, Buffer& out);

// As `str` and templates show it: a string as it is, a float with at most ten decimals.
void WriteText(Value value, Buffer& out);
std::string_view ToText(Value value, Arena& arena);

// Trailing zeros are cut down to one.
std::string FormatFloat(double value, int decimals);

}  // namespace sluice::sql
