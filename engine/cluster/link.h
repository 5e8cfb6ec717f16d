#pragma once

#include <atomic>
#include <chrono>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>

#include <absl/container/flat_hash_map.h>

#include "engine/cluster/shared_database.h"
#include "engine/core.h"
#include "engine/store/store.h"

namespace sluice::engine {

// What the link's thread has to tell the broker's.
struct ClusterNews {
  std::vector<SharedDevice> devices;
  std::vector<SharedLetter> letters;
  std::vector<Claim> claims;
  std::vector<int64_t> shared_letters;  // which the node's own store need no longer keep
  std::vector<MailNotice> notices;
  std::optional<ClusterPosition> position;
  std::optional<absl::Status> health;  // when it changes
  bool must_resend = false;            // the database has lost what this node gave it
};

// Keeps a node in step with the shared database, on a thread of its own. While that is away,
// everything waits here and is tried again. The methods are for the broker's thread.
class ClusterLink final : public MailStore {
 public:
  ClusterLink(Core& core, Store& local);
  ~ClusterLink() override;

  void Start(ClusterPosition position);
  // Writes what is waiting, if that can be done soon. Afterwards only TakeNews has any effect.
  void Stop();

  absl::StatusOr<int64_t> AddLetter(const DeviceId& device, const Letter& letter) override;
  void ExtendLetter(const DeviceId& device, int64_t id, Millis until) override;
  void ClaimLetters(const DeviceId& device, std::vector<int64_t> letters) override;
  void ReleaseLetter(const DeviceId& device, int64_t id) override;
  bool CloseLetter(const DeviceId& device, const Letter& letter, MailStatus status,
                   std::string_view detail) override;
  void ShareLetter(const DeviceId& device, const Letter& letter);

  void ShareDevice(DeviceRow row, uint64_t change_number);
  // The answer to `must_resend`, once every device and letter has been shared again.
  void ConfirmResent();

  bool has_news() const { return has_news_.load(std::memory_order_relaxed); }
  ClusterNews TakeNews();

 private:
  using Clock = std::chrono::steady_clock;

  // A descriptor that one thread raises and another polls.
  class Signal {
   public:
    Signal();
    Signal(const Signal&) = delete;
    Signal& operator=(const Signal&) = delete;
    ~Signal();

    void Raise() const;
    void Lower() const;
    int descriptor() const { return descriptor_; }

   private:
    int descriptor_;
  };

  // A claim, or else any other change to a letter.
  struct Errand {
    std::optional<Claim> claim;
    std::function<void(SharedDatabase&)> change;
  };

  void Post(Errand errand);
  template <typename Change>
  void Tell(Change change);

  void Run();
  void Connect();
  void TakeWork();
  void RefuseClaims();
  void RunErrands();
  bool Push();
  bool Pull();
  void Tidy();
  void Wait(std::chrono::milliseconds at_most);
  void ReportHealth(const absl::Status& status);

  Core& core_;
  Store& local_;
  const rules::StoreSettings settings_;
  Signal work_;
  Signal abort_;

  std::mutex mutex_;  // for the members from here to `has_ended_`; never held across the network
  std::condition_variable ended_;
  std::vector<Errand> errands_;
  absl::flat_hash_map<std::string, DeviceRow> devices_;  // only a device's newest record matters
  uint64_t newest_change_ = 0;
  ClusterNews news_;
  bool has_ended_ = false;
  std::atomic<bool> has_news_ = false;
  std::atomic<bool> has_unread_rows_ = false;
  std::atomic<bool> stopping_ = false;

  // The link's thread only.
  std::optional<SharedDatabase> database_;
  std::deque<Errand> errands_in_hand_;
  std::vector<DeviceRow> devices_in_hand_;
  uint64_t change_in_hand_ = 0;
  ClusterPosition position_;
  ClusterPosition reported_position_;
  int64_t mail_revision_ = 0;
  std::optional<int64_t> revision_at_start_;
  bool may_have_rows_ = true;
  bool needs_own_rows_ = false;  // since this node may have lost its own store
  bool has_caught_up_ = false;
  bool awaits_resend_ = false;
  Clock::time_point next_settling_;
  Clock::time_point next_dropping_;
  std::optional<absl::Status> health_;
  std::thread thread_;
};

}  // namespace sluice::engine
