#pragma once

#include "engine/core.h"
#include "engine/devices/connections.h"
#include "engine/devices/fleet.h"
#include "engine/outputs/reporter.h"

namespace sluice::engine {

// Follows each device between awake, asleep and overdue, and says so on its topics.
class Presence {
 public:
  Presence(Core& core, Fleet& fleet, Reporter& reporter)
      : core_(core), fleet_(fleet), reporter_(reporter) {}

  // For an accepted message of the device's own. Returns whether it is new on this connection.
  bool Heard(Device& device, Connection& connection) {
    if (connection.is_own) return false;
    device.last_seen = core_.now;
    fleet_.SaveLater(device);
    if (device.connection == &connection) [[likely]] {
      return false;
    }
    Wake(device, connection);
    return true;
  }

  void Sleep(Device& device);
  void OnDisconnect(Connection& connection);

  // For what a cluster knows to be newer, and has reported. `node` is empty for this one.
  void HandOver(Device& device, std::string node, Wakefulness wakefulness);

  // Publishes and saves what has changed, and sets the device's timer.
  void Update(Device& device);
  void SetTimer(Device& device);

  // For a device as the store had it, which says whether it was last shown as awake.
  void Restore(Device& device, Wakefulness stored);

  // Returns whether the device has been unseen for so long that it should be forgotten.
  [[nodiscard]] bool OnTimer(Device& device);

 private:
  void Wake(Device& device, Connection& connection);
  static void Detach(Device& device);
  void ReportOverdue(Device& device, std::string_view mode);

  Core& core_;
  Fleet& fleet_;
  Reporter& reporter_;
};

}  // namespace sluice::engine
