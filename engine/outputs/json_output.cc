#include "engine/outputs/json_output.h"

#include "codecs/json/points.h"
#include "codecs/text/topic.h"

namespace sluice::engine {
namespace {

// <root>/<protocol>/<device><leaf><point>
void WriteTopic(std::string_view root, const DeviceId& device, std::string_view leaf,
                std::string_view point, Outbox& out) {
  char* at = out.bytes().Reserve(root.size() + 64 + MaxTopicLevelSize(point));
  at = device.PutProtocolName(Put(Put(at, root), "/"));
  at = Put(device.PutText(Put(at, "/")), leaf);
  out.bytes().Commit(PutTopicLevel(at, point));
  out.EndTopic();
}

}  // namespace

[[gnu::flatten]] void WriteJsonOutput(const rules::Settings& settings, const DeviceId& device,
                                      const Readings& readings, Outbox& out) {
  const rules::JsonOutput& output = settings.json;
  if (!output.enabled) return;
  const auto write = [&](std::string_view leaf, const Series& series,
                         std::span<const Sample> samples, bool retain) {
    WriteTopic(settings.root, device, leaf, readings.TextOf(series.point), out);
    json::WritePointMessage(device, readings, series, samples, out.bytes());
    out.EndMessage(output.qos, retain, Output::kJson);
  };

  if (output.layout == rules::Layout::kDevice) {
    WriteTopic(settings.root, device, "/points", "", out);
    json::WriteDeviceMessage(device, readings, out.bytes());
    out.EndMessage(output.qos, false, Output::kJson);
  }
  for (const Series& series : readings.series) {
    if (output.layout == rules::Layout::kPoint) {
      write("/point/", series, readings.SamplesOf(series), false);
    } else if (output.layout == rules::Layout::kSample) {
      for (const Sample& one : readings.SamplesOf(series))
        write("/point/", series, {&one, 1}, false);
    }
    if (output.last && series.is_latest) {
      write("/last/", series, {&readings.samples[series.newest], 1}, true);
    }
  }
}

}  // namespace sluice::engine
