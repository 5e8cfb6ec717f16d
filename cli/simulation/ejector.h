#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "cli/simulation/actor.h"

namespace sluice::cli {

// A vacuum ejector that picks up and releases a part over and over, and whose suction cup now and
// then leaks. configs/iodd/ has its IODD.
class Ejector {
 public:
  static constexpr int kLeakEvent = 6154;

  explicit Ejector(Random random) : random_(random) {}

  // Returns whether a leak has begun or ended.
  bool Step();
  bool leaking() const { return leaking_; }
  bool ends_cycle() const;

  std::string Input() const;
  std::string Output() const;

  // As JSON: a hex string, or an error code.
  std::string Read(int64_t index) const;
  std::string Write(int64_t index, std::string_view hex);
  std::string Force(std::string_view hex);

 private:
  Random random_;
  int64_t steps_ = 0;
  double vacuum_ = 0;  // mbar below ambient
  int64_t part_present_from_ = 550;
  std::optional<int> forced_output_;
  int output_ = 0;
  bool leaking_ = false;
};

}  // namespace sluice::cli
