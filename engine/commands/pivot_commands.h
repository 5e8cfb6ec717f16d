#pragma once

#include "codecs/pivot/objects.h"
#include "engine/commands/desk.h"
#include "engine/gate/command_port.h"

namespace sluice::engine {

// <root>/pivot/command, which takes a GTIC and confirms it on the datapoint's own topic.
class PivotCommands final : public CommandPort {
 public:
  PivotCommands(Core& core, Desk& desk) : core_(core), desk_(desk) {}

  bool Owns(std::string_view leaf) const override {
    return core_.settings().pivot && leaf == "pivot/command";
  }
  absl::StatusOr<bool> Take(std::string_view leaf, const json::Element& payload,
                            Connection& sender) override;

 private:
  struct Selection {
    std::string client;
    std::string user;
    Setpoint value;
    Millis at;
  };

  // Why the control cannot go ahead; empty if it can.
  std::string_view Sequence(const pivot::Control& control, const Connection& sender);
  void Confirm(const pivot::Control& control, pivot::Cause cause, bool is_positive);

  Core& core_;
  Desk& desk_;
  rules::ByName<Selection> selections_;
};

}  // namespace sluice::engine
