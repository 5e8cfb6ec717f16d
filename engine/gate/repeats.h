#pragma once

#include <cstdint>
#include <cstdlib>
#include <utility>

#include <absl/container/flat_hash_map.h>

#include "engine/core.h"
#include "engine/gate/inbound.h"

// Messages that Sluice has dealt with before.
namespace sluice::engine {

// Values under a hash, each for a while. Two generations bound its memory without a sweep.
template <typename Value>
class RecentMap {
 public:
  explicit RecentMap(Millis lifetime) : lifetime_(lifetime) {}

  bool IsEmpty(Millis now) const { return std::abs(now - written_at_) > lifetime_; }

  // Null if there is none.
  const Value* Find(uint64_t key, Millis now) const {
    for (const Map* map : {&young_, &old_}) {
      if (const auto found = map->find(key); found != map->end()) {
        return std::abs(now - found->second.first) <= lifetime_ ? &found->second.second : nullptr;
      }
    }
    return nullptr;
  }

  void Set(uint64_t key, Value value, Millis now) {
    if (std::abs(now - young_since_) > lifetime_ || young_.size() >= kMaxGeneration) {
      old_ = std::exchange(young_, Map());
      young_since_ = now;
    }
    young_[key] = {now, value};
    written_at_ = now;
  }

  void Erase(uint64_t key) {
    young_.erase(key);
    old_.erase(key);
  }

 private:
  using Map = absl::flat_hash_map<uint64_t, std::pair<Millis, Value>>;
  static constexpr size_t kMaxGeneration = 400'000;

  Millis lifetime_;
  Millis young_since_ = 0;
  Millis written_at_ = -kNever;
  Map young_;
  Map old_;
};

// A QoS 2 PUBLISH that is sent again reaches a plugin twice, with nothing to tell it by. It is
// recognised as a repeat of its client's previous one, which holds across a reconnection.
class ResendFilter {
 public:
  enum class Fate : uint8_t { kNone, kPassed, kAbsorbed, kRefused };

  explicit ResendFilter(const Core& core) : core_(core) {}

  // What became of the first copy, or kNone if this is no resend.
  Fate FateOfFirst(const Message& message, const Connection& sender) const;
  void Record(const Message& message, const Connection& sender, Direction direction, Fate fate);

 private:
  struct Previous {
    uint64_t fingerprint;
    Fate fate;
  };

  const Core& core_;
  RecentMap<Previous> by_client_{kMinute};
};

// What Sluice publishes on a protocol topic has no source client, so a bridge sends it back where
// it came from, often at QoS 0. Correcting that again would never end.
class EchoFilter {
 public:
  enum class Echo : uint8_t { kNo, kLikely, kCertain };

  explicit EchoFilter(const Core& core) : core_(core) {}

  Echo Classify(const Inbound& in) const {
    return copies_.IsEmpty(core_.now) ? Echo::kNo : Compare(in);
  }

  // `origin` is the client whose message this is a copy of, or empty.
  void Record(std::string_view topic, std::string_view payload, std::string_view origin);

 private:
  struct Copy {
    uint64_t origin;
    int count;
  };

  Echo Compare(const Inbound& in) const;

  const Core& core_;
  RecentMap<Copy> copies_{10 * kSecond};
};

}  // namespace sluice::engine
