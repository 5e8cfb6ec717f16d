#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "codecs/model/device_id.h"
#include "engine/sleepy/letter.h"
#include "engine/stats.h"

namespace sluice::engine {

// Where mail is kept: the broker's own store, or the cluster's. For the broker's thread, and only
// AddLetter waits.
class MailStore {
 public:
  virtual ~MailStore() = default;

  // Returns the letter's id once it is on this machine's disk.
  virtual absl::StatusOr<int64_t> AddLetter(const DeviceId& device, const Letter& letter) = 0;
  virtual void ExtendLetter(const DeviceId& device, int64_t id, Millis until) = 0;

  // The answer comes as news, for PostOffice::OnClaim.
  virtual void ClaimLetters(const DeviceId& device, std::vector<int64_t> letters) = 0;
  virtual void ReleaseLetter(const DeviceId& device, int64_t id) = 0;

  // Returns whether the caller should report it. If not, the one node that should will hear so.
  virtual bool CloseLetter(const DeviceId& device, const Letter& letter, MailStatus status,
                           std::string_view detail) = 0;
};

}  // namespace sluice::engine
