#pragma once

#include <string_view>

#include "rules/sql/ast.h"

// Text to a tree, with nothing resolved. Both throw SyntaxError. `constants` holds the strings.
namespace sluice::sql {

inline constexpr size_t kMaxSqlSize = size_t{64} << 10;
inline constexpr int kMaxNesting = 100;

Statement ParseStatement(std::string_view source, Arena& constants);
Node ParseExpression(std::string_view source, Arena& constants);

}  // namespace sluice::sql
