#pragma once

#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "codecs/emqtt/message.h"
#include "codecs/emqtt/topic.h"
#include "engine/gate/inbound.h"
#include "engine/protocols/services.h"

namespace sluice::engine {

// Leads plugs as SICON.OS would. A plug has one request open at a time, which keeps the protocol's
// limit on reads; the next is worked out from what the rule file wants and the plug has granted.
class EmqttAdapter {
 public:
  explicit EmqttAdapter(const Services& services) : services_(services), core_(services.core) {}

  bool Leads(const Device& plug) const {
    return plug.policy->adapter.enabled && plug.policy->mode == rules::Mode::kEnforce &&
           !has_stood_down();
  }

  // After the handler has learnt from a plug's message.
  void OnHeard(Device& plug, const Inbound& in, const emqtt::Message& message,
               const Readings& readings);
  void OnRequestFromClient(const Inbound& in);
  void OnTimer(Device& plug);
  void Forget(const Device& plug) { leads_.erase(std::string(plug.id.text())); }

 private:
  enum class Phase : uint8_t { kAbsent, kStopping, kStarting, kRegistering, kRunning };

  struct Request {
    DeviceId device;
    emqtt::Command command;
    std::string payload;
    emqtt::Indices unanswered;
  };

  struct Progress {
    std::set<uint16_t> read;
    std::map<emqtt::Command, std::string> granted;  // each request that is in force
    std::set<emqtt::Command> postponed;             // until the next review
    std::set<emqtt::Command> reported;              // as failing
  };

  struct Lead {
    Phase phase = Phase::kAbsent;
    std::string spelling;  // of the UID in the plug's topics
    Millis woke_at = 0;
    Millis dated_at = -kNever;
    Millis review_at = 0;
    uint32_t generation = 0;
    std::optional<Request> open;
    Millis deadline = kNever;
    int tries = 0;
    std::deque<DeviceId> to_attend;
    std::map<std::string, Progress, std::less<>> progress;  // by subinterface
  };

  bool has_stood_down() const { return stood_down_under_.lock() == core_.rules; }

  void Resume(Device& plug, Lead& lead);
  void Follow(Lead& lead, const Inbound& in, const emqtt::Message& message,
              const Readings& readings);
  void Restart(Lead& lead);
  void Review(Device& plug, Lead& lead);
  void Settle(Lead& lead, std::string_view failure = {}, Attributes details = {});
  void Advance(Device& plug, Lead& lead);
  std::optional<Request> Next(const Device& plug, Lead& lead);
  std::optional<Request> NextFor(const Device& device, const Progress& progress) const;
  void Send(const Device& plug, const Lead& lead, const Request& request);

  Services services_;
  Core& core_;
  std::map<std::string, Lead, std::less<>> leads_;
  std::weak_ptr<const rules::RuleSet> stood_down_under_;  // so until the next reload
};

}  // namespace sluice::engine
