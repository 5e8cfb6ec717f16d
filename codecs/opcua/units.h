#pragma once

#include <cstdint>
#include <string_view>

namespace sluice::opcua {

// The UnitId of a unit as people write it, like "m3/h" or "°C"; -1 if it is unknown.
int32_t UnitId(std::string_view unit);

}  // namespace sluice::opcua
