#pragma once

#include <string_view>

#include <absl/status/statusor.h>

#include "codecs/json/element.h"
#include "engine/devices/connections.h"

namespace sluice::engine {

// Topics under the root on which clients may give commands. `leaf` is what follows "<root>/".
class CommandPort {
 public:
  virtual ~CommandPort() = default;

  virtual bool Owns(std::string_view leaf) const = 0;

  // Returns whether the command was taken; if not, its sender has been told why. A refusal is for
  // a payload that is no command, and gives a dead letter.
  virtual absl::StatusOr<bool> Take(std::string_view leaf, const json::Element& payload,
                                    Connection& sender) = 0;
};

}  // namespace sluice::engine
