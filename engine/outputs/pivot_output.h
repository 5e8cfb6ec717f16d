#pragma once

#include "codecs/model/readings.h"
#include "engine/outputs/outbox.h"
#include "rules/settings.h"

namespace sluice::engine {

std::string PivotTopic(const rules::Settings& settings, std::string_view pivot_id);

// Adds the messages of `outputs.pivot`, which must be on. Safe on any thread.
void WritePivotOutput(const rules::Settings& settings, const DeviceId& device,
                      const Readings& readings, Outbox& out);

}  // namespace sluice::engine
