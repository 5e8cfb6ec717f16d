#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

namespace sluice::json {

struct Diagnosis {
  // For the first fault, a refusal with its path, its byte offset and its cause.
  absl::Status status;
  // Where each integer that does not fit 64 bits ends.
  std::vector<size_t> wide_integer_ends;
};

// Reads `text` slowly, to explain why a fast parser refused it.
Diagnosis Diagnose(std::string_view text, size_t max_depth);

// The same for a file that a person wrote, whose first fault is placed by line and column.
absl::Status CheckFile(std::string_view text, size_t max_depth);

}  // namespace sluice::json
