#pragma once

#include "codecs/model/device_id.h"
#include "codecs/model/readings.h"
#include "engine/outputs/outbox.h"
#include "rules/settings.h"

namespace sluice::engine {

// Adds the messages of `outputs.json` for `readings`. Safe on any thread.
void WriteJsonOutput(const rules::Settings& settings, const DeviceId& device,
                     const Readings& readings, Outbox& out);

}  // namespace sluice::engine
