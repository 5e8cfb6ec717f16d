#pragma once

#include <string>
#include <system_error>

#include <absl/status/statusor.h>

namespace sluice::rules {

absl::Status CannotRead(const std::string& path, const std::error_code& error);

// The bytes of a rule file, or of one that it names.
absl::StatusOr<std::string> ReadFile(const std::string& path);

}  // namespace sluice::rules
