#pragma once

#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "engine/cluster/postgres.h"
#include "engine/store/database.h"

namespace sluice::engine {

// What another node knows of a device.
struct SharedDevice {
  std::unique_ptr<Device> device;  // its `node` is empty if it is that node's own
  Wakefulness wakefulness = Wakefulness::kAsleep;
  std::string from;
  Millis forgotten_at = 0;  // if not 0, the device has only its id
};

struct SharedLetter {
  DeviceId device;
  Letter letter;
  bool is_held = false;
};

// How a letter ended. The one node that closed it reports this.
struct MailNotice {
  DeviceId device;
  int64_t id = 0;
  std::string topic;
  MailStatus status = MailStatus::kCancelled;
  std::string detail;
};

// How far a node has got. It is kept in the node's own store.
struct ClusterPosition {
  static constexpr std::string_view kKey = "$cluster";

  static ClusterPosition FromText(std::string_view text);
  std::string ToText() const;
  bool operator==(const ClusterPosition&) const = default;

  std::string epoch;     // of the database that the others refer to
  int64_t revision = 0;  // other nodes' devices have been read up to this
  uint64_t change = 0;   // its own have been written up to this Device::change_number
};

// Sets a node's letter ids apart from every other's.
int NodeTag(std::string_view node);

// What a cluster shares, in PostgreSQL: the schema and every query. Each call is one transaction,
// and throws postgres::Error. For one thread at a time.
class SharedDatabase {
 public:
  static constexpr int kFormatVersion = 1;
  static constexpr size_t kPageSize = 256;

  // A node creates the schema if there is none, and keeps its name to itself while it is connected.
  // The command gives no name. For `abort`, see postgres::Connection.
  SharedDatabase(const std::string& url, std::string node, int abort = -1);

  postgres::Connection& connection() { return sql_; }
  const std::string& epoch() const { return epoch_; }
  int64_t NewestRevision();

  // Each gives the next page after `revision`, and moves that on. This node's own rows have no
  // device unless `with_own`. Letters that were closed by
  // `closed_after` are left out, and so are those that this node is delivering.
  std::vector<SharedDevice> ReadDevices(int64_t& revision, bool with_own);
  std::vector<SharedLetter> ReadLetters(int64_t& revision, int64_t closed_after);

  // A row with no record says that the device was forgotten.
  void WriteDevices(std::span<const DeviceRow> rows);

  // Does nothing for a letter that was added before, even if it has since been closed.
  void AddLetter(const DeviceId& device, const Letter& letter);
  void ExtendLetter(const DeviceId& device, int64_t id, Millis until);
  // Leaves in `claim.letters` those that this node alone may now deliver.
  void ClaimLetters(Claim& claim);
  void ReleaseLetter(const DeviceId& device, int64_t id);
  // Each returns false if another has got there first.
  bool CloseLetter(const DeviceId& device, int64_t id);
  bool CancelLetter(int64_t id);

  // Deals with claims whose node has died, and closes what was cancelled. With `is_first`, this
  // node's own claims count as dead.
  std::vector<MailNotice> SettleAbandonedLetters(bool is_first);
  void DropWhatIsOld();

 private:
  std::shared_ptr<const Profile> ProfileFor(std::string_view digest);

  std::string node_;
  postgres::Connection sql_;
  std::string epoch_;
  std::map<std::string, std::shared_ptr<const Profile>, std::less<>> profiles_;
};

}  // namespace sluice::engine
