#pragma once

#include "engine/commands/desk.h"
#include "engine/gate/command_port.h"

namespace sluice::engine {

// <root>/<protocol>/<device>/command, which takes {"point","value","id"}.
class CommandTopic final : public CommandPort {
 public:
  CommandTopic(const Core& core, Desk& desk) : core_(core), desk_(desk) {}

  bool Owns(std::string_view leaf) const override { return DeviceOf(leaf).has_value(); }
  absl::StatusOr<bool> Take(std::string_view leaf, const json::Element& payload,
                            Connection& sender) override;

 private:
  std::optional<DeviceId> DeviceOf(std::string_view leaf) const;

  const Core& core_;
  Desk& desk_;
};

}  // namespace sluice::engine
