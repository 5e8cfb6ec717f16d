#include "codecs/emqtt/identification.h"

#include "codecs/emqtt/decoder.h"
#include "codecs/json/writer.h"
#include "codecs/text/ascii.h"
#include "codecs/text/encoding.h"

namespace sluice::emqtt {
namespace {

constexpr size_t kFirstIndex = 16;
constexpr std::string_view kKeys[] = {"vendor_name",       "vendor_text",       "product_name",
                                      "product_id",        "product_text",      "serial_number",
                                      "hardware_revision", "firmware_revision", "application_tag"};

// IO-Link pads a string with NUL, and devices leave whatever they like after the first.
std::string TextOf(std::string_view hex) {
  std::string bytes;
  for (; !hex.empty() && !hex.starts_with("00") && bytes.size() < kMaxLabelSize;
       hex.remove_prefix(2)) {
    bytes += static_cast<char>(*ParseInteger<uint8_t>(hex.substr(0, 2), 16));
  }
  return FromNarrowText(bytes);
}

}  // namespace

Attributes ReadIdentification(const Readings& readings) {
  Attributes attributes;
  for (const Series& series : readings.series) {
    const size_t position = IndexOfPoint(readings.TextOf(series.point)).value_or(0) - kFirstIndex;
    const Sample& sample = readings.samples[series.newest];
    if (position >= std::size(kKeys) || sample.kind != ValueKind::kText) continue;
    attributes.push_back(
        {std::string(kKeys[position]), json::Quote(TextOf(readings.TextOf(sample.text())))});
  }
  return attributes;
}

}  // namespace sluice::emqtt
