#pragma once

#include <vector>

#include "rules/rule.h"
#include "rules/yaml_node.h"

namespace sluice::rules {

// Compiles one entry of `rules` and adds it, unless it has a problem or is not enabled.
void ReadRule(const Node& node, std::vector<Rule>& rules);

}  // namespace sluice::rules
