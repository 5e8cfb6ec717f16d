#include "engine/cluster/link.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "engine/threads.h"

namespace sluice::engine {
namespace {

using namespace std::chrono_literals;

constexpr auto kReconnectDelay = 500ms;
constexpr auto kSettlingInterval = 1s;  // which also shows whether the server still answers
constexpr auto kDroppingInterval = 1min;
constexpr auto kTimeToStop = 3s;

}  // namespace

ClusterLink::Signal::Signal() : descriptor_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (descriptor_ < 0) throw std::system_error(errno, std::generic_category(), "eventfd");
}

ClusterLink::Signal::~Signal() { close(descriptor_); }

void ClusterLink::Signal::Raise() const { eventfd_write(descriptor_, 1); }

void ClusterLink::Signal::Lower() const {
  eventfd_t ignored = 0;
  eventfd_read(descriptor_, &ignored);
}

ClusterLink::ClusterLink(Core& core, Store& local)
    : core_(core), local_(local), settings_(core.settings().store) {}

ClusterLink::~ClusterLink() { Stop(); }

void ClusterLink::Start(ClusterPosition position) {
  reported_position_ = position_ = std::move(position);
  needs_own_rows_ = position_.epoch.empty();
  change_in_hand_ = position_.change;
  newest_change_ = std::max(newest_change_, position_.change);
  thread_ = StartThread("sluice-cluster", [this] {
    Run();
    const std::lock_guard lock(mutex_);
    has_ended_ = true;
    ended_.notify_all();
  });
}

void ClusterLink::Stop() {
  if (!thread_.joinable()) return;
  stopping_ = true;
  work_.Raise();
  if (std::unique_lock lock(mutex_);
      !ended_.wait_for(lock, kTimeToStop, [this] { return has_ended_; }))
    abort_.Raise();
  thread_.join();
}

template <typename Change>
void ClusterLink::Tell(Change change) {
  {
    const std::lock_guard lock(mutex_);
    change(news_);
    has_news_ = true;
  }
  core_.broker.Wake();
}

ClusterNews ClusterLink::TakeNews() {
  const std::lock_guard lock(mutex_);
  has_news_ = false;
  if (has_unread_rows_.exchange(false)) work_.Raise();
  return std::exchange(news_, {});
}

void ClusterLink::Post(Errand errand) {
  const std::lock_guard lock(mutex_);
  errands_.push_back(std::move(errand));
  core_.stats.cluster_backlog.AddShared();
  if (errands_.size() == 1) work_.Raise();
}

absl::StatusOr<int64_t> ClusterLink::AddLetter(const DeviceId& device, const Letter& letter) {
  absl::StatusOr<int64_t> id = local_.AddLetter(device, letter);
  if (!id.ok()) return id;
  Letter numbered = letter;
  numbered.id = *id;
  ShareLetter(device, numbered);
  return id;
}

void ClusterLink::ShareLetter(const DeviceId& device, const Letter& letter) {
  Post({.change = [this, device, letter](SharedDatabase& database) {
    database.AddLetter(device, letter);
    Tell([&](ClusterNews& news) { news.shared_letters.push_back(letter.id); });
  }});
}

void ClusterLink::ExtendLetter(const DeviceId& device, int64_t id, Millis until) {
  local_.ExtendLetter(device, id, until);
  Post({.change = [=](SharedDatabase& database) { database.ExtendLetter(device, id, until); }});
}

void ClusterLink::ClaimLetters(const DeviceId& device, std::vector<int64_t> letters) {
  Post({.claim = Claim{device, std::move(letters)}});
}

void ClusterLink::ReleaseLetter(const DeviceId& device, int64_t id) {
  Post({.change = [=](SharedDatabase& database) { database.ReleaseLetter(device, id); }});
}

bool ClusterLink::CloseLetter(const DeviceId& device, const Letter& letter, MailStatus status,
                              std::string_view detail) {
  if (letter.id < Letter::kFirstSharedId) return local_.CloseLetter(device, letter, status, detail);
  // Every node sees a letter expire, but only one can have delivered it.
  const bool is_known_here = status == MailStatus::kDelivered;
  if (!is_known_here) local_.EraseLetter(letter.id);
  Post({.change = [this, is_known_here,
                   notice = MailNotice{device, letter.id, letter.topic, status,
                                       std::string(detail)}](SharedDatabase& database) {
    if (database.CloseLetter(notice.device, notice.id) && !is_known_here) {
      Tell([&](ClusterNews& news) { news.notices.push_back(notice); });
    }
  }});
  return is_known_here;
}

void ClusterLink::ShareDevice(DeviceRow row, uint64_t change_number) {
  const std::lock_guard lock(mutex_);
  const auto [entry, is_new] = devices_.try_emplace(row.id);
  std::swap(entry->second, row);
  newest_change_ = std::max(newest_change_, change_number);
  if (is_new) core_.stats.cluster_backlog.AddShared();
  if (is_new && devices_.size() == 1) work_.Raise();
}

void ClusterLink::ConfirmResent() {
  // As an errand, so that no claim overtakes the letters.
  Post({.change = [this](SharedDatabase&) { awaits_resend_ = false; }});
}

void ClusterLink::Run() {
  for (bool is_last_round = false;; is_last_round = stopping_) {
    try {
      work_.Lower();
      TakeWork();
      if (!database_) Connect();
      RunErrands();
      const bool has_pushed = Push();
      if (is_last_round && !has_pushed) return;
      const bool has_pulled = !stopping_ && Pull();
      if (!awaits_resend_ && position_ != reported_position_) {
        Tell([&](ClusterNews& news) { news.position = reported_position_ = position_; });
      }
      if (has_caught_up_) ReportHealth(absl::OkStatus());
      if (!stopping_) Tidy();
      if (!has_pushed && !has_pulled) Wait(kSettlingInterval);
    } catch (const std::exception& error) {
      database_.reset();
      if (stopping_) return;
      try {
        ReportHealth(absl::UnavailableError(error.what()));
        for (const auto until = Clock::now() + kReconnectDelay; Clock::now() < until && !stopping_;
             work_.Lower()) {
          TakeWork();
          RefuseClaims();
          Wait(kReconnectDelay);
        }
      } catch (const std::bad_alloc&) {
        std::this_thread::sleep_for(kReconnectDelay);
      }
    }
  }
}

void ClusterLink::Connect() {
  SharedDatabase& database = database_.emplace(settings_.url, settings_.node, abort_.descriptor());
  const int64_t newest = database.NewestRevision();
  const bool is_another =
      !position_.epoch.empty() && (position_.epoch != database.epoch() ||
                                   newest < std::max(position_.revision, mail_revision_));
  if (is_another || !revision_at_start_) {
    const std::vector<MailNotice> notices = database.SettleAbandonedLetters(!revision_at_start_);
    Tell([&](ClusterNews& news) {
      news.notices.insert(news.notices.end(), notices.begin(), notices.end());
      news.must_resend |= is_another;
    });
    revision_at_start_ = is_another ? 0 : newest;
  }
  if (is_another) {
    awaits_resend_ = true;
    position_.revision = mail_revision_ = 0;
  }
  position_.epoch = database.epoch();
  may_have_rows_ = true;
  has_caught_up_ = false;
}

void ClusterLink::TakeWork() {
  decltype(devices_) devices;
  {
    const std::lock_guard lock(mutex_);
    std::move(errands_.begin(), errands_.end(), std::back_inserter(errands_in_hand_));
    errands_.clear();
    if (!devices_in_hand_.empty()) return;
    devices.swap(devices_);
    change_in_hand_ = newest_change_;
  }
  for (auto& entry : devices) devices_in_hand_.push_back(std::move(entry.second));
}

// Another node could be delivering the same letters, so without the database's word none goes out.
void ClusterLink::RefuseClaims() {
  std::erase_if(errands_in_hand_, [this](const Errand& errand) {
    if (!errand.claim) return false;
    Tell([&](ClusterNews& news) { news.claims.push_back({errand.claim->device}); });
    core_.stats.cluster_backlog.AddShared(-1);
    return true;
  });
}

void ClusterLink::RunErrands() {
  if (awaits_resend_ || stopping_) RefuseClaims();
  for (; !errands_in_hand_.empty(); errands_in_hand_.pop_front()) {
    Errand& errand = errands_in_hand_.front();
    if (!errand.claim) {
      errand.change(*database_);
    } else {
      Claim claim = *std::exchange(errand.claim, std::nullopt);
      // If no answer comes, the claim may yet have been recorded, and this takes it back.
      errand.change = [claim](SharedDatabase& database) {
        for (const int64_t id : claim.letters) database.ReleaseLetter(claim.device, id);
      };
      try {
        database_->ClaimLetters(claim);
      } catch (...) {
        Tell([&](ClusterNews& news) { news.claims.push_back({claim.device}); });
        throw;
      }
      Tell([&](ClusterNews& news) { news.claims.push_back(std::move(claim)); });
    }
    core_.stats.cluster_backlog.AddShared(-1);
  }
}

// This and Pull each do one page, so that mail never waits long. They return whether they did.
bool ClusterLink::Push() {
  const size_t count = std::min(devices_in_hand_.size(), SharedDatabase::kPageSize);
  if (count != 0) database_->WriteDevices(std::span(devices_in_hand_).last(count));
  devices_in_hand_.resize(devices_in_hand_.size() - count);
  core_.stats.cluster_backlog.AddShared(-static_cast<int64_t>(count));
  if (devices_in_hand_.empty()) {
    devices_in_hand_.shrink_to_fit();
    position_.change = change_in_hand_;
  }
  return count != 0;
}

bool ClusterLink::Pull() {
  may_have_rows_ |= database_->connection().WasNotified();
  if (!may_have_rows_ || has_unread_rows_) return false;
  ClusterPosition position = position_;
  int64_t mail_revision = mail_revision_;
  std::vector<SharedDevice> devices = database_->ReadDevices(position.revision, needs_own_rows_);
  std::vector<SharedLetter> letters =
      database_->ReadLetters(mail_revision, revision_at_start_.value_or(0));
  position_ = std::move(position);
  mail_revision_ = mail_revision;
  may_have_rows_ = std::max(devices.size(), letters.size()) == SharedDatabase::kPageSize;
  has_caught_up_ |= !may_have_rows_;
  needs_own_rows_ &= may_have_rows_;
  std::erase_if(devices, [](const SharedDevice& row) { return row.device == nullptr; });
  if (devices.empty() && letters.empty()) return false;
  Tell([&](ClusterNews& news) {
    news.devices = std::move(devices);
    news.letters = std::move(letters);
    has_unread_rows_ = true;
  });
  return true;
}

void ClusterLink::Tidy() {
  const Clock::time_point now = Clock::now();
  if (now < next_settling_) return;
  next_settling_ = now + kSettlingInterval;
  for (MailNotice& notice : database_->SettleAbandonedLetters(false)) {
    Tell([&](ClusterNews& news) { news.notices.push_back(std::move(notice)); });
  }
  if (now < next_dropping_) return;
  next_dropping_ = now + kDroppingInterval;
  database_->DropWhatIsOld();
}

void ClusterLink::Wait(std::chrono::milliseconds at_most) {
  // One may have come in with a query's answer.
  if (database_ && database_->connection().WasNotified()) may_have_rows_ = true;
  if (stopping_ || (database_ && may_have_rows_ && !has_unread_rows_)) return;
  pollfd watched[] = {{work_.descriptor(), POLLIN, 0},
                      {database_ ? database_->connection().socket() : -1, POLLIN, 0}};
  poll(watched, 2, static_cast<int>(at_most.count()));
}

void ClusterLink::ReportHealth(const absl::Status& status) {
  if (health_ != status) Tell([&](ClusterNews& news) { news.health = health_ = status; });
}

}  // namespace sluice::engine
