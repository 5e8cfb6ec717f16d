#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "metrics/instruments.h"
#include "rules/rule_set.h"
#include "rules/sql/state.h"

namespace sluice::engine {

// An alarm's payload has what never changes first, and then this key.
inline constexpr std::string_view kActiveKey = R"(,"active":)";

// They last as long as a rule of that name does, so that a reload does not reset a metric.
struct RuleCounters {
  metrics::Value matched;
  metrics::Value errors;
  metrics::Value dropped_keys;
};

// What a rule remembers: the one thing that threads share, under its lock.
struct RuleMemory {
  using Raised = std::map<std::string, std::string>;  // an alarm's topic, and its payload's start

  static size_t SizeOf(std::string_view topic, std::string_view head) {
    return 256 + topic.size() + head.size();
  }

  std::mutex mutex;
  sql::StateTable table;
  std::atomic<Millis> next_deadline = kNever;
  std::map<std::string, Raised, std::less<>> alarms;  // by key
  size_t alarm_bytes = 0;
};

// A rule set, with what its rules have counted and remembered.
struct RuleBook {
  struct Entry {
    const rules::Rule* rule;
    std::shared_ptr<RuleCounters> counters;
    std::shared_ptr<RuleMemory> memory;
  };

  // Takes over from `earlier`, which may be null.
  RuleBook(std::shared_ptr<const rules::RuleSet> rule_set, const RuleBook* earlier);

  // Null if there is none.
  const Entry* Find(std::string_view name) const;

  std::string Metrics() const;

  std::shared_ptr<const rules::RuleSet> rules;
  std::vector<Entry> entries;  // in the order of the rules
  std::vector<const Entry*> with_windows;
  std::map<std::string_view, const Entry*> by_name;
  bool reads_properties = false;
  // A rule's own key can join any devices and topics, so all of them must then stay in order.
  bool needs_one_order = false;
};

}  // namespace sluice::engine
