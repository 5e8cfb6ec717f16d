#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "engine/devices/device.h"
#include "engine/outputs/dead_letter.h"
#include "engine/outputs/outbox.h"
#include "engine/store/sqlite.h"

namespace sluice::engine {

// kSharing: on its way to a cluster's store, which alone says what becomes of it.
enum class LetterState : uint8_t { kHeld, kSending, kCancelled, kSharing };

// A request to mark a device's letters as being sent, and then its result.
struct Claim {
  DeviceId device;
  std::vector<int64_t> letters;
  std::vector<int64_t> cancelled;  // those of `letters` that the command cancelled first
  std::vector<int64_t> taken;      // in a cluster, those that are no longer this node's to send
  bool recorded = false;
};

// Small changes, which are applied in order and are on disk when that returns.
struct Change {
  enum class Kind : uint8_t { kClaim, kRelease, kExtend, kErase, kForgotten, kUnsentPublished };

  Kind kind;
  int64_t letter = 0;
  Millis expires_at = 0;
  Claim claim;  // kForgotten uses its device
};

struct DeviceRow {
  std::string id;
  std::string record;  // empty: erase the row
  std::shared_ptr<const Profile> profile;
  Millis forgotten_at = 0;  // for a cluster, with an empty record
};

// Raised alarms under their topics, what the AlarmBoard keeps, and the ClusterPosition. An empty
// value erases its row.
using Records = std::map<std::string, std::string>;

// What the `sluice` command has asked of the broker.
struct Requests {
  std::vector<std::pair<DeviceId, int64_t>> cancelled;
  std::vector<DeviceId> forget;
};

// The state database: its schema and every query. Each call is one transaction, and an error names
// the file. For one thread at a time; several processes may have it open.
class Database {
 public:
  static constexpr int kFormatVersion = 1;

  enum class User { kBroker, kCommand };

  // The broker creates the database if there is none. An empty folder name
  // gives one in memory. A file that cannot be used is not written to.
  static absl::StatusOr<std::unique_ptr<Database>> Open(const std::string& folder, User user);

  // Looks for damage, before anything is written. It uses a connection of its own, so it may run
  // beside reading on another thread.
  absl::Status CheckPages() const;

  // A visitor's error ends the reading.
  absl::Status ReadProfiles(const std::function<void(Profile)>& visit);
  using DeviceVisitor = std::function<absl::Status(const DeviceId&, std::string_view record,
                                                   std::string_view profile)>;
  absl::StatusOr<size_t> CountDevices();
  absl::Status ReadDevices(const DeviceVisitor& visit);
  absl::Status ReadLetters(const std::function<void(const DeviceId&, Letter, LetterState)>& visit);
  absl::Status ReadDeadLetters(const std::function<void(const DeadLetter&)>& visit);
  absl::Status ReadUnsent(Outbox& unsent);
  absl::Status ReadRecords(Records& records);
  // Empty unless another process has written since the last call.
  absl::StatusOr<Requests> ReadNewRequests();

  // Gives the mail that is held, and all that is added from now on, a cluster's ids and state.
  absl::Status JoinCluster(int node_tag);

  absl::StatusOr<int64_t> AddLetter(const DeviceId& device, const Letter& letter);
  absl::Status Apply(std::span<Change> changes);
  absl::Status WriteDevices(std::span<const DeviceRow> rows);
  absl::Status WriteRecords(const Records& changes);
  absl::Status AddDeadLetters(std::span<const DeadLetter> letters, size_t max_count,
                              size_t max_bytes);
  absl::Status ReplaceUnsent(const Outbox& unsent);

  // For the command. Each returns false if there is no such letter held, or no such device.
  absl::StatusOr<bool> CancelLetter(int64_t id);
  absl::StatusOr<bool> RequestForgetting(const DeviceId& device);

  absl::Status DamagedRecord(const DeviceId& device) const;

  // Call once everything has been read and found sound.
  void AllowTidyingAtClose() { sql_->KeepLogAtClose(false); }

 private:
  enum class Durability { kAtCheckpoint, kNow };

  explicit Database(std::string path) : path_(std::move(path)) {}

  absl::Status Prepare(User user);
  absl::Status Damaged(std::string_view what) const;
  absl::Status Guarded(const std::function<absl::Status()>& body);
  absl::Status Write(Durability durability, const std::function<void()>& body);
  void ApplyOne(Change& change);

  std::string path_;
  std::unique_ptr<sqlite::Connection> sql_;
  int64_t data_version_ = -1;
  std::optional<int> node_tag_;
};

}  // namespace sluice::engine
