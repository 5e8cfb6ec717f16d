#pragma once

#include <span>
#include <string_view>

#include "codecs/json/scalars.h"
#include "codecs/model/attributes.h"
#include "codecs/model/device_id.h"
#include "codecs/model/readings.h"
#include "codecs/text/buffer.h"

// The normalised JSON of docs/topics.md.
namespace sluice::json {

// `text` is the value of a sample that is text.
inline char* PutValue(char* out, const Sample& sample, std::string_view text) {
  switch (sample.kind) {
    case ValueKind::kReal:
      return PutDouble(out, sample.real());
    case ValueKind::kInteger:
      return PutInteger(out, sample.integer());
    case ValueKind::kUnsigned:
      return PutUnsigned(out, sample.bits);
    case ValueKind::kText:
      return PutString(out, text);
    case ValueKind::kBool:
      return sample.bits != 0 ? Put(out, "true") : Put(out, "false");
    default:
      return Put(out, "null");
  }
}

std::string ValueOf(const Sample& sample, std::string_view text);

// Appends {"protocol","device","point",...,"samples"} with `samples`, which are some of `series`.
void WritePointMessage(const DeviceId& device, const Readings& readings, const Series& series,
                       std::span<const Sample> samples, Buffer& out);

// Appends {"protocol","device","points":[...]} with every series.
void WriteDeviceMessage(const DeviceId& device, const Readings& readings, Buffer& out);

// `description` may be null.
std::string MetaMessage(const DeviceId& device, const Attributes& attributes,
                        const Description* description);

}  // namespace sluice::json
