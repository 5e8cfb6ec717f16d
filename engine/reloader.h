#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "engine/broker.h"
#include "rules/loader.h"

namespace sluice::engine {

using RuleSource = std::function<rules::LoadedRules()>;

// Loads rules on a thread of its own, so that the broker's never waits for a file.
class Reloader {
 public:
  explicit Reloader(Broker& broker) : broker_(broker) {}
  Reloader(const Reloader&) = delete;
  Reloader& operator=(const Reloader&) = delete;
  ~Reloader() { Wait(); }

  // During another load, this one starts when that is taken: the files may have changed again.
  void Request(RuleSource source);
  void Wait();

  bool has_result() const { return finished_.load(std::memory_order_acquire); }
  rules::LoadedRules TakeResult();

 private:
  void StartNext();

  Broker& broker_;
  RuleSource next_;
  bool busy_ = false;
  std::thread thread_;
  rules::LoadedRules result_;
  std::atomic<bool> finished_ = false;
};

// Gives `fresh` the running values of the settings that are fixed at start, and names those that
// differed.
std::vector<std::string_view> KeepFixedSettings(const rules::Settings& running,
                                                rules::Settings& fresh);

}  // namespace sluice::engine
