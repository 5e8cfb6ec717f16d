#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>

#include "engine/broker.h"

namespace sluice::engine {

// Lets other threads have short pieces of work done on the broker's, which owns all state. They
// wait; it never does.
class Visits {
 public:
  explicit Visits(Broker& broker) : broker_(broker) {}

  // Returns false, and `work` will never run, if the broker does not get to it in time. What `work`
  // throws is thrown here.
  bool Request(const std::function<void()>& work);

  // For the broker's thread: does one, so that traffic gets its turn in between.
  void ServeOne() {
    if (has_waiting_.load(std::memory_order_relaxed)) Serve();
  }

  // From now on every request fails at once.
  void Close();

 private:
  struct Visit {
    const std::function<void()>& work;
    bool is_taken = false;
    bool is_done = false;
    std::exception_ptr failure;
  };

  void Serve();

  Broker& broker_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Visit*> waiting_;
  std::atomic<bool> has_waiting_ = false;
  bool is_closed_ = false;
};

}  // namespace sluice::engine
