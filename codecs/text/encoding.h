#pragma once

#include <string>
#include <string_view>

#include <absl/status/statusor.h>

namespace sluice {

// Whether a file that starts with these bytes (four are enough) is UTF-16 or UTF-32.
bool IsWideText(std::string_view start);

// `bytes` if they are UTF-8, and otherwise their reading as Windows-1252.
std::string FromNarrowText(std::string_view bytes);

// A text file as people save it (UTF-8, UTF-16, UTF-32 or Windows-1252; with or without a byte
// order mark; any line ends) as UTF-8 with "\n". Another code page is an error that names the line.
absl::StatusOr<std::string> DecodeTextFile(std::string_view bytes);

}  // namespace sluice
