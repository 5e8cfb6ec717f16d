#pragma once

#include "codecs/emqtt/message.h"
#include "engine/protocols/services.h"

namespace sluice::engine {

// Follows the segments of a device's replays, and reports each replay's end as an event.
void NoteReplaySegment(const Services& services, Device& device,
                       const emqtt::ReplaySegment& segment, const Readings& readings);

// Reports as incomplete those whose next segment is late; all of them if the device has gone.
void ExpireReplays(const Services& services, Device& device);

}  // namespace sluice::engine
