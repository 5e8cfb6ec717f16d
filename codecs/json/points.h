#pragma once

#include <span>
#include <string_view>

#include "codecs/model/attributes.h"
#include "codecs/model/device_id.h"
#include "codecs/model/readings.h"
#include "codecs/text/buffer.h"

// The normalised JSON of docs/topics.md.
namespace sluice::json {

// Appends {"protocol","device","point",...,"samples"} with `samples`, which are some of `series`.
void WritePointMessage(const DeviceId& device, const Readings& readings, const Series& series,
                       std::span<const Sample> samples, Buffer& out);

// Appends {"protocol","device","points":[...]} with every series.
void WriteDeviceMessage(const DeviceId& device, const Readings& readings, Buffer& out);

// `description` may be null.
std::string MetaMessage(const DeviceId& device, const Attributes& attributes,
                        const Description* description);

}  // namespace sluice::json
