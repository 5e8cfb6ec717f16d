#pragma once

#include <string>
#include <vector>

#include "codecs/model/device_id.h"
#include "rules/settings.h"

namespace sluice::rules {

struct DeviceOverride {
  Pattern match;
  Policy policy;
};

// Where rule files use something that not every broker can do, as "file:line:column", or empty.
struct BrokerNeeds {
  std::string level_by_port;
};

// All that the rule files say, checked. Nothing changes it once it is loaded.
struct RuleSet {
  Settings settings;
  Policy fleet;
  std::vector<DeviceOverride> devices;
  BrokerNeeds needs;
  std::vector<std::string> files;

  const Policy& PolicyFor(const DeviceId& device) const;

  // What is allowed but probably not meant.
  std::vector<std::string> Warnings() const;
};

}  // namespace sluice::rules
