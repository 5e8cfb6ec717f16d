#include "engine/visits.h"

#include <chrono>

namespace sluice::engine {

bool Visits::Request(const std::function<void()>& work) {
  constexpr std::chrono::seconds kPatience(3);
  Visit visit{work};
  std::unique_lock lock(mutex_);
  waiting_.push_back(&visit);
  has_waiting_ = true;
  broker_.Wake();
  changed_.wait_for(lock, kPatience, [&] { return visit.is_done || is_closed_; });
  if (!visit.is_taken) {
    std::erase(waiting_, &visit);
    return false;
  }
  changed_.wait(lock, [&] { return visit.is_done; });
  if (visit.failure) std::rethrow_exception(visit.failure);
  return true;
}

void Visits::Serve() {
  std::unique_lock lock(mutex_);
  has_waiting_ = waiting_.size() > 1;
  if (waiting_.empty()) return;
  if (has_waiting_) broker_.Wake();
  Visit& visit = *waiting_.front();
  waiting_.pop_front();
  visit.is_taken = true;
  lock.unlock();
  try {
    visit.work();
  } catch (...) {
    visit.failure = std::current_exception();
  }
  lock.lock();
  visit.is_done = true;
  changed_.notify_all();
}

void Visits::Close() {
  const std::lock_guard lock(mutex_);
  is_closed_ = true;
  changed_.notify_all();
}

}  // namespace sluice::engine
