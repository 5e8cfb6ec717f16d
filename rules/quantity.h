#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "codecs/model/sample.h"

namespace sluice::rules {

// Like `500ms`, `1.5h`, `1h30m` or `7d`; `0` needs no unit.
std::optional<Millis> ParseDuration(std::string_view text);

// Like `512`, `64KiB` or `4 MB`.
std::optional<size_t> ParseSize(std::string_view text);

}  // namespace sluice::rules
