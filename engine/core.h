#pragma once

#include <memory>
#include <utility>

#include "engine/broker.h"
#include "engine/clock.h"
#include "engine/log.h"
#include "engine/stats.h"
#include "rules/rule_set.h"

namespace sluice::engine {

// What every part of the engine needs. Like those parts, it belongs to the broker's thread.
struct Core {
  Core(std::shared_ptr<const rules::RuleSet> rule_set, Broker& to_broker, const Clock& wall_clock)
      : rules(std::move(rule_set)), broker(to_broker), clock(wall_clock), log(to_broker) {}

  const rules::Settings& settings() const { return rules->settings; }

  // One event from the broker sees one time.
  void ReadClock() {
    now_nanoseconds = clock.UnixNanoseconds();
    now = now_nanoseconds / 1'000'000;
  }

  bool clock_is_set() const { return now >= earliest_real_time; }

  void Publish(const Publication& publication) {
    broker.Publish(publication);
    stats.published[publication.output].Add();
  }

  std::shared_ptr<const rules::RuleSet> rules;
  Broker& broker;
  const Clock& clock;
  ThrottledLog log;
  Stats stats;
  Millis earliest_real_time = 0;
  Millis now = 0;
  int64_t now_nanoseconds = 0;
  // Whether the broker has been seen to call OnTick. Until then nothing may wait for a tick.
  bool ticking = false;
  bool stopping = false;
};

}  // namespace sluice::engine
