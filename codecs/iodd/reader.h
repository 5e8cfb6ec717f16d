#pragma once

#include <optional>
#include <string_view>

#include <absl/status/statusor.h>

#include "codecs/iodd/definition.h"

namespace sluice::iodd {

struct Language {
  std::string_view code;       // like "de"; empty for the file's primary language
  std::string_view text_file;  // the bytes of the separate file for that language, if there is one
};

// Reads an IODD 1.0.1 or 1.1 file, in any encoding. Gives nothing for XML that describes no device.
// An error starts with "line N: ".
absl::StatusOr<std::optional<Definition>> ReadIodd(std::string_view bytes, Language language = {});

}  // namespace sluice::iodd
