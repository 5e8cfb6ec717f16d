#pragma once

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <ctime>
#include <mutex>

#include "codecs/model/sample.h"

namespace sluice::plugin {

// Ends the broker's sleep in epoll, for which its API has no call, with a real-time signal whose
// handler does nothing. A signal that lands just before the sleep is wasted, so a timer repeats it
// until a tick has run. Only Wake may be called off the thread that made it.
class Waker {
 public:
  Waker();
  Waker(const Waker&) = delete;
  Waker& operator=(const Waker&) = delete;
  ~Waker();

  // False if every real-time signal is taken. Then the rest does nothing.
  bool works() const { return signal_ != 0; }

  void Wake();

  // At the start of a tick, before looking for work.
  void Acknowledge();

  // At its end.
  void WakeWithin(Millis wait);

 private:
  using Time = std::chrono::steady_clock::time_point;

  void SetTimer(std::chrono::nanoseconds first);

  const pthread_t thread_ = pthread_self();
  int signal_ = 0;
  timer_t timer_{};
  std::mutex mutex_;  // keeps the timer in step with `ringing_`
  std::atomic<bool> ringing_ = false;
  Time alarm_ = Time::max();
};

}  // namespace sluice::plugin
