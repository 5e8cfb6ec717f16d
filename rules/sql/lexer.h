#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace sluice::sql {

// A mistake in a rule's text. Compile turns it into a status with a caret.
struct SyntaxError : std::runtime_error {
  SyntaxError(size_t at, const std::string& cause) : std::runtime_error(cause), offset(at) {}

  size_t offset;
};

struct Token {
  enum class Type : uint8_t { kWord, kQuotedName, kString, kNumber, kDuration, kSymbol, kEnd };

  Type type;
  std::string text;  // without quotes
  size_t offset;
  size_t end;
};

// Ends with a kEnd token.
std::vector<Token> Tokenise(std::string_view source);

}  // namespace sluice::sql
