#pragma once

#include "engine/alarms/alarm_board.h"
#include "engine/commands/desk.h"
#include "engine/core.h"
#include "engine/devices/fleet.h"
#include "engine/outputs/reporter.h"

namespace sluice::engine {

// What Engine::Visit shows. Nothing of it may be kept past the visit.
struct Interior {
  // With its description up to date; null if it is not known.
  Device* FindDescribed(const DeviceId& id) const {
    Device* device = fleet.Find(id);
    if (device != nullptr && !device->described)
      handlers[IndexOf(id.protocol())]->Describe(*device);
    return device;
  }

  Core& core;
  Fleet& fleet;
  Desk& desk;
  AlarmBoard& alarms;
  const Recent& recent;
  Handlers handlers;
};

}  // namespace sluice::engine
