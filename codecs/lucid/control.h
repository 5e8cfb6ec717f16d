#pragma once

#include <string>
#include <string_view>

#include <absl/status/statusor.h>

#include "codecs/model/description.h"
#include "codecs/model/setpoint.h"

namespace sluice::lucid {

// The DOWN/control that sets an output like "ao1". `info` names its states, and may be null.
absl::StatusOr<std::string> ControlMessage(std::string_view point, const Setpoint& value,
                                           const PointInfo* info);

}  // namespace sluice::lucid
