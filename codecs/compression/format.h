#pragma once

#include <string_view>

namespace sluice::compression {

// Each value is the byte that follows '$' at the start of a compressed payload.
enum class Format : char { kGzip = '1', kBrotli = '2', kDeflate = '3' };

constexpr bool IsCompressed(std::string_view payload) { return payload.starts_with('$'); }

}  // namespace sluice::compression
