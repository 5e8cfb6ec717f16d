#pragma once

#include "engine/devices/device.h"

namespace sluice::engine {

struct Merged {
  bool anything = false;
  bool description = false;  // what the device has said about its points
};

// Gives `ours` each fact that `theirs` has from a later time, so that nodes end up agreeing in
// whatever order they hear of each other. Presence and the node id are left to the caller.
Merged MergeFacts(Device& ours, Device& theirs);

}  // namespace sluice::engine
