#pragma once

#include <cstddef>
#include <string>

#include <absl/status/status.h>

#include "codecs/emqtt/message.h"
#include "codecs/emqtt/topic.h"
#include "codecs/json/element.h"
#include "codecs/model/readings.h"
#include "codecs/model/tolerance.h"
#include "codecs/text/ascii.h"

namespace sluice::emqtt {

struct Context {
  Millis arrival = 0;
  size_t max_samples = 0;
  const IndexLists* lists = nullptr;  // null if no request has been seen
};

// Checks a message and reads it into `message` and `readings`. As section 2.3 of the specification
// asks, only what has no sensible default is a fault. After one for `schema`, `readings` still has
// the valid values.
absl::Status Decode(Command command, Direction direction, const json::Element& root,
                    const Context& context, Message& message, Readings& readings,
                    Tolerances& tolerances);

inline std::string StaticPointId(uint16_t index) { return 'i' + std::to_string(index); }

inline std::optional<uint16_t> IndexOfPoint(std::string_view point) {
  return Consume(point, "i") ? ParseInteger<uint16_t>(point) : std::nullopt;
}

std::string DateUpdateMessage(Millis now);

}  // namespace sluice::emqtt
