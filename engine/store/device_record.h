#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/devices/device.h"

// A device as the bytes of one row. docs/state.md describes the format.
namespace sluice::engine {

// Everything but its profile and its mail, which have rows of their own.
std::string EncodeDevice(const Device& device);

// Fills a new device, and gives the state that it was stored in; nothing if the record is damaged.
std::optional<Wakefulness> DecodeDevice(std::string_view record, Device& device);

}  // namespace sluice::engine
