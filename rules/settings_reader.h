#pragma once

#include <span>

#include "rules/rule_set.h"
#include "rules/yaml_node.h"

namespace sluice::rules {

// Reads the top nodes of rule files into `rules`. A later file overrides an earlier one key by
// key, and `devices` entries add up.
void ReadSettings(std::span<const Node> files, RuleSet& rules);

}  // namespace sluice::rules
