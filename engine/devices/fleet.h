#pragma once

#include <deque>
#include <memory>
#include <string>
#include <utility>

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>

#include "engine/core.h"
#include "engine/devices/device.h"

namespace sluice::engine {

class Store;

// Owns the known devices, their timers, and the saving of them.
class Fleet {
 public:
  Fleet(Core& core, Store& store) : core_(core), store_(store) {}

  // Null if it is not known.
  Device* Find(const DeviceId& id) {
    const auto found = devices_.find(ToAbsl(id.text()));
    return found == devices_.end() ? nullptr : found->second.get();
  }

  // Whether FindOrAdd would stay within limits.devices.
  bool HasRoomFor(const DeviceId& id);

  // A subinterface brings its plug with it.
  Device& FindOrAdd(const DeviceId& id);

  // The device must be asleep, with no mail and no subinterfaces.
  void Erase(Device& device);

  void SetWakefulness(Device& device, Wakefulness wakefulness);

  // Records that `device` has its node id now. Returns the device that had it before, or null.
  Device* ClaimNodeId(Device& device, std::string_view node_id);

  // A device has one timer, which this can only bring forward. Whoever needs a later time asks
  // again when it fires.
  void SetTimer(Device& device, Millis when);
  Device* TakeDueDevice();
  Millis NextDeadline() const;

  void Save(Device& device);
  // For what changes with every message: saves once in a while.
  void SaveLater(Device& device) {
    if (!device.unsaved) [[unlikely]] {
      QueueSave(device);
    }
  }
  void SaveDue(Millis until, size_t at_most);

 private:
  void QueueSave(Device& device);
  void ReleaseNodeId(const Device& device);

  Core& core_;
  Store& store_;
  absl::flat_hash_map<absl::string_view, std::unique_ptr<Device>> devices_;
  absl::flat_hash_map<std::string, Device*> by_node_id_;
  absl::btree_set<std::pair<Millis, Device*>> timers_;
  std::deque<std::pair<Millis, DeviceId>> saves_;
};

}  // namespace sluice::engine
