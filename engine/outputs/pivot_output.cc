#include "engine/outputs/pivot_output.h"

#include "codecs/pivot/objects.h"
#include "codecs/text/topic.h"

namespace sluice::engine {

std::string PivotTopic(const rules::Settings& settings, std::string_view pivot_id) {
  return settings.root + "/pivot/" + TopicLevel(pivot_id);
}

void WritePivotOutput(const rules::Settings& settings, const DeviceId& device,
                      const Readings& readings, Outbox& out) {
  const rules::PivotOutput& output = *settings.pivot;
  const auto points = output.monitored.find(device.text());
  if (points == output.monitored.end()) return;
  for (const Series& series : readings.series) {
    const auto datapoints = points->second.find(readings.TextOf(series.point));
    if (datapoints == points->second.end()) continue;
    for (const pivot::Datapoint& datapoint : datapoints->second) {
      const std::string topic = PivotTopic(settings, datapoint.id);
      const auto add = [&](auto write) {
        out.bytes().Append(topic);
        out.EndTopic();
        write();
        out.EndMessage(output.qos, false, Output::kPivot);
      };
      for (const Sample& sample : readings.SamplesOf(series)) {
        add([&] { pivot::WriteReading(datapoint, series.info, sample, out.bytes()); });
        if (pivot::NeedsReturnToOff(datapoint, series.info, sample))
          add([&] { pivot::WriteReturnToOff(datapoint, sample, out.bytes()); });
      }
    }
  }
}

}  // namespace sluice::engine
