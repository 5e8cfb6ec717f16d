#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>

// Each instrument is written by one thread and may be read by any. With a single writer, an update
// needs no locked instruction, and a scrape never makes the writer wait.
namespace sluice::metrics {

// A counter or a gauge.
class Value {
 public:
  void Add(int64_t amount = 1) { Set(Get() + amount); }
  // For the few that several threads write.
  void AddShared(int64_t amount = 1) { value_.fetch_add(amount, std::memory_order_relaxed); }
  void Set(int64_t value) { value_.store(value, std::memory_order_relaxed); }
  int64_t Get() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<int64_t> value_ = 0;
};

// Durations, in buckets that end at 1 µs, 4 µs, 16 µs and so on to about 4 s.
class Histogram {
 public:
  static constexpr size_t kBounded = 12;

  static constexpr double UpperBoundSeconds(size_t bucket) {
    return static_cast<double>(uint64_t{1} << (2 * bucket)) / 1e6;
  }

  void Observe(int64_t nanoseconds) {
    // The wall clock may have been set back.
    nanoseconds = std::max<int64_t>(nanoseconds, 1);
    const auto whole_microseconds = static_cast<uint64_t>(nanoseconds - 1) / 1000;
    buckets_[std::min<size_t>((std::bit_width(whole_microseconds) + 1) / 2, kBounded)].Add();
    total_nanoseconds_.Add(nanoseconds);
  }

  // Not cumulative. Bucket kBounded holds all that is longer.
  int64_t CountIn(size_t bucket) const { return buckets_[bucket].Get(); }
  double TotalSeconds() const { return static_cast<double>(total_nanoseconds_.Get()) / 1e9; }

 private:
  std::array<Value, kBounded + 1> buckets_;
  Value total_nanoseconds_;
};

}  // namespace sluice::metrics
