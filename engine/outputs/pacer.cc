#include "engine/outputs/pacer.h"

namespace sluice::engine {
namespace {

constexpr Millis kStep = 10;
// A backlog that would take longer goes faster, so that a device that never pauses is not left
// ever further behind.
constexpr Millis kLongestDelay = 5 * kSecond;

}  // namespace

void Pacer::Add(uint32_t shard_key, Outbox& outbox) {
  if (backlogs_.empty()) shared_at_ = core_.now;
  const auto [entry, is_new] = backlogs_.try_emplace(KeyOf(shard_key));
  Backlog& backlog = entry->second;
  Outbox& part = backlog.parts.emplace_back();
  std::swap(part, outbox);
  backlog.messages += part.size();
  bytes_ += part.AllocatedBytes();
  // Pacing is a kindness, and not worth memory past the limit.
  const bool is_too_much = bytes_ > core_.settings().limits.queue;
  if (is_new || is_too_much)
    PublishSome(backlog, is_too_much ? SIZE_MAX : core_.settings().pace.burst);
  if (backlog.parts.empty()) backlogs_.erase(entry);
}

void Pacer::PublishSome(Backlog& backlog, size_t count) {
  while (!backlog.parts.empty()) {
    Outbox& part = backlog.parts.front();
    for (; backlog.next < part.size() && count > 0; --count) {
      publish_(part.At(backlog.next));
      ++backlog.next;
      --backlog.messages;
    }
    if (backlog.next < part.size()) return;
    bytes_ -= part.AllocatedBytes();
    backlog.parts.pop_front();
    backlog.next = 0;
  }
}

Millis Pacer::PublishShares() {
  if (core_.now >= shared_at_ && core_.now < shared_at_ + kStep) return shared_at_ + kStep;
  shared_at_ = core_.now;
  const size_t share = core_.settings().pace.rate * kStep / kSecond;
  for (auto entry = backlogs_.begin(); entry != backlogs_.end();) {
    Backlog& backlog = entry->second;
    PublishSome(backlog, std::max(share, backlog.messages * kStep / kLongestDelay));
    backlog.parts.empty() ? backlogs_.erase(entry++) : static_cast<void>(++entry);
  }
  return backlogs_.empty() ? kNever : shared_at_ + kStep;
}

void Pacer::PublishAll() {
  for (auto& entry : backlogs_) PublishSome(entry.second, SIZE_MAX);
  backlogs_.clear();
}

}  // namespace sluice::engine
