#pragma once

#include "rules/settings.h"
#include "rules/yaml_node.h"

namespace sluice::rules {

// Each node may be null.
void ReadOutputs(const Node* node, Settings& settings);
void ReadHttp(const Node* node, Settings& settings);

}  // namespace sluice::rules
