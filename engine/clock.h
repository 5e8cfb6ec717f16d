#pragma once

#include <cstdint>
#include <ctime>

namespace sluice::engine {

class Clock {
 public:
  virtual ~Clock() = default;

  virtual int64_t UnixNanoseconds() const = 0;
};

class SystemClock final : public Clock {
 public:
  int64_t UnixNanoseconds() const override {
    timespec now{};
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * 1'000'000'000 + now.tv_nsec;
  }
};

}  // namespace sluice::engine
