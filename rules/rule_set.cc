#include "rules/rule_set.h"

#include <algorithm>

namespace sluice::rules {

const Policy& RuleSet::PolicyFor(const DeviceId& device) const {
  for (const DeviceOverride& entry : devices) {
    // An entry for a plug covers its subinterfaces, or one of them could slip past its security.
    if (entry.match.Matches(device.text()) ||
        (!device.subinterface().empty() && entry.match.Matches(device.unit().text()))) {
      return entry.policy;
    }
  }
  return fleet;
}

std::vector<std::string> RuleSet::Warnings() const {
  const auto any_policy = [&](auto holds) {
    return holds(fleet) || std::any_of(devices.begin(), devices.end(),
                                       [&](const auto& entry) { return holds(entry.policy); });
  };
  std::vector<std::string> warnings;
  if (settings.acl == Acl::kOff && any_policy([](const Policy& policy) {
        return policy.security.identity != Identity::kNone;
      })) {
    warnings.emplace_back(
        "security.identity is set but security.acl is off: wills and subscriptions never reach "
        "the gate, so the broker's own ACL must cover them");
  }
  return warnings;
}

}  // namespace sluice::rules
