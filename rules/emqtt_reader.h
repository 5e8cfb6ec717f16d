#pragma once

#include <span>

#include "rules/rule_set.h"
#include "rules/yaml_node.h"

namespace sluice::rules {

// Reads the keys of an `emqtt` section that hold for the whole broker. Gives its `iodd`, or null.
const Node* ReadEmqttDevices(Section& section, RuleSet& rules);

// Once every file has had its say on `emqtt.language`.
void LoadIoddFiles(std::span<const Node* const> lists, RuleSet& rules);

}  // namespace sluice::rules
