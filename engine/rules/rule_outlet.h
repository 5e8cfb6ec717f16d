#pragma once

#include <utility>

#include "engine/alarms/alarm_board.h"
#include "engine/core.h"
#include "engine/outputs/outbox.h"

namespace sluice::engine {

class Store;

// Sees what rules publish, on the broker's thread and in order. It saves alarms and logs failures,
// and keeps what is addressed to a device's topic for the gate.
class RuleOutlet {
 public:
  RuleOutlet(Core& core, Store& store, AlarmBoard& board)
      : core_(core), store_(store), board_(board) {}

  // Returns whether the message is now the outlet's, and must not be published.
  bool Takes(const Publication& publication) {
    return publication.output >= Output::kAlarm && Inspect(publication);
  }

  bool has_commands() const { return !commands_.empty(); }
  Outbox TakeCommands() { return std::exchange(commands_, {}); }

 private:
  bool Inspect(const Publication& publication);

  Core& core_;
  Store& store_;
  AlarmBoard& board_;
  Outbox commands_;
};

}  // namespace sluice::engine
