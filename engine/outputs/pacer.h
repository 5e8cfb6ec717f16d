#pragma once

#include <deque>
#include <functional>

#include <absl/container/flat_hash_map.h>

#include "engine/core.h"
#include "engine/outputs/outbox.h"

namespace sluice::engine {

// Spreads a burst from one message over time, since Mosquitto drops what a subscriber's queue has
// no room for. What comes later under the same shard key waits behind it, and nothing else does.
class Pacer {
 public:
  Pacer(const Core& core, std::function<void(const Publication&)> publish)
      : core_(core), publish_(std::move(publish)) {}

  bool MustWait(uint32_t shard_key, size_t messages) const {
    return (messages > core_.settings().pace.burst && core_.ticking) ||
           (!backlogs_.empty() && backlogs_.contains(KeyOf(shard_key)));
  }

  // Takes the contents of `outbox`.
  void Add(uint32_t shard_key, Outbox& outbox);

  // Returns when more is due.
  Millis PublishDue() { return backlogs_.empty() ? kNever : PublishShares(); }
  void PublishAll();

 private:
  struct Backlog {
    std::deque<Outbox> parts;
    size_t next = 0;  // in the first part
    size_t messages = 0;
  };

  uint32_t KeyOf(uint32_t shard_key) const { return core_.book->needs_one_order ? 0 : shard_key; }
  Millis PublishShares();
  void PublishSome(Backlog& backlog, size_t count);

  const Core& core_;
  std::function<void(const Publication&)> publish_;
  absl::flat_hash_map<uint32_t, Backlog> backlogs_;
  size_t bytes_ = 0;
  Millis shared_at_ = 0;
};

}  // namespace sluice::engine
