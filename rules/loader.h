#pragma once

#include <memory>
#include <string>
#include <string_view>

#include <absl/status/statusor.h>

#include "rules/rule_set.h"

namespace sluice::rules {

using LoadedRules = absl::StatusOr<std::shared_ptr<RuleSet>>;

// Loads a file, or a folder's *.yaml and *.yml in name order; the defaults if `path` is empty. An
// error has a line "file:line:column: cause" for each mistake.
LoadedRules LoadRules(const std::string& path);

// The same for the bytes of one file.
LoadedRules ParseRules(std::string_view bytes, const std::string& file);

}  // namespace sluice::rules
