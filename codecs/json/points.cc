#include "codecs/json/points.h"

#include "codecs/json/scalars.h"
#include "codecs/json/writer.h"
#include "codecs/model/names.h"

namespace sluice::json {
namespace {

// A sample with every flag and the longest numbers, but without its text and its state name.
constexpr size_t kMaxSampleSize = 384;

char* PutName(char* out, std::string_view name) {
  *out++ = '"';
  out = Put(out, name);
  *out++ = '"';
  return out;
}

[[gnu::noinline]] char* PutAnnotations(char* out, const Sample& sample, std::string_view state) {
  out = PutName(Put(out, R"(,"quality":)"), kQualityNames[IndexOf(sample.quality)]);
  if (sample.flags != 0) {
    out = Put(out, R"(,"flags":[)");
    for (size_t bit = 0; bit < kFlagNames.size(); ++bit) {
      if (((sample.flags >> bit) & 1) != 0) out = Put(PutName(out, kFlagNames[bit]), ",");
    }
    out[-1] = ']';
  }
  if (sample.reason != Reason::kTimed) {
    out = PutName(Put(out, R"(,"reason":)"), kReasonNames[IndexOf(sample.reason)]);
  }
  if (sample.alarm != 0) out = PutInteger(Put(out, R"(,"alarm":)"), sample.alarm);
  if (sample.kind == ValueKind::kError)
    out = PutInteger(Put(out, R"(,"error":)"), sample.integer());
  if (!state.empty()) out = PutString(Put(out, R"(,"state":)"), state);
  return Put(out, "},");
}

bool IsPlain(const Sample& sample) {
  return sample.quality == Quality::kGood && sample.flags == 0 && sample.reason == Reason::kTimed &&
         sample.alarm == 0;
}

// Nearly all samples are plain numbers, so a run of them gets its room at once, and a tight loop.
// Gives the rest.
std::span<const Sample> WritePlainNumbers(std::span<const Sample> samples, Buffer& buffer) {
  constexpr size_t kMaxPlainSize = 40 + 2 * kMaxNumberSize;
  constexpr size_t kLongestRun = 256;
  const std::span<const Sample> run = samples.first(std::min(samples.size(), kLongestRun));
  char* out = buffer.Reserve(run.size() * kMaxPlainSize);
  TimeWriter times;
  size_t done = 0;
  for (const Sample& sample : run) {
    if (!IsPlain(sample) || (sample.kind != ValueKind::kReal && sample.kind != ValueKind::kInteger))
      break;
    const Sample copy = sample;  // which the writes through `out` cannot change
    out = Put(times.Put(Put(out, R"({"ts":)"), copy.ts), R"(,"value":)");
    out = copy.kind == ValueKind::kReal ? PutDouble(out, copy.real())
                                        : PutInteger(out, copy.integer());
    out = Put(out, R"(,"quality":"good"},)");
    ++done;
  }
  buffer.Commit(out);
  return samples.subspan(done);
}

// Leaves a comma after the last sample.
void WriteSamples(const Readings& readings, const PointInfo* info, std::span<const Sample> samples,
                  Buffer& buffer) {
  const bool has_states = info != nullptr && !info->states.empty();
  // Alarm limits, which sort after the names of values, say nothing of a plain sample.
  const bool names_values = has_states && (info->states.front().of != StateName::Of::kAlarm ||
                                           info->states.back().of != StateName::Of::kAlarm);
  for (; !samples.empty(); samples = samples.subspan(1)) {
    if (!names_values && samples.front().is_number()) samples = WritePlainNumbers(samples, buffer);
    if (samples.empty()) return;
    const Sample& sample = samples.front();
    const std::string_view state = has_states ? info->StateOf(sample) : std::string_view();
    const std::string_view text =
        sample.kind == ValueKind::kText ? readings.TextOf(sample.text()) : std::string_view();
    char* out = buffer.Reserve(kMaxSampleSize + MaxStringSize(state) + MaxStringSize(text));
    out = Put(PutInteger(Put(out, R"({"ts":)"), sample.ts), R"(,"value":)");
    out = PutValue(out, sample, text);
    buffer.Commit(IsPlain(sample) && state.empty() ? Put(out, R"(,"quality":"good"},)")
                                                   : PutAnnotations(out, sample, state));
  }
}

void WriteHead(const DeviceId& device, Buffer& buffer) {
  char* out = Put(buffer.Reserve(96), R"({"protocol":")");
  out = Put(device.PutProtocolName(out), R"(","device":")");
  buffer.Commit(Put(device.PutText(out), R"(",)"));
}

// From "point" to the closing brace.
void WritePointBody(const Readings& readings, const Series& series, std::span<const Sample> samples,
                    Buffer& buffer) {
  const std::string_view point = readings.TextOf(series.point);
  const std::string_view name = series.info != nullptr ? series.info->name : std::string_view();
  const std::string_view unit = series.info != nullptr ? series.info->unit : std::string_view();
  char* out = buffer.Reserve(64 + readings.trigger.size + MaxStringSize(point) +
                             MaxStringSize(name) + MaxStringSize(unit));
  out = PutString(Put(out, R"("point":)"), point);
  if (!name.empty()) out = PutString(Put(out, R"(,"name":)"), name);
  if (!unit.empty()) out = PutString(Put(out, R"(,"unit":)"), unit);
  if (readings.trigger.size != 0)
    out = Put(Put(out, R"(,"trigger":)"), readings.TextOf(readings.trigger));
  buffer.Commit(Put(out, R"(,"samples":[)"));
  WriteSamples(readings, series.info, samples, buffer);
  buffer.Commit(Put(buffer.Reserve(1) - 1, "]}"));
}

void WriteStateNames(std::string_view key, const PointInfo& point, StateName::Of of, Writer& json) {
  bool open = false;
  for (const StateName& state : point.states) {
    if (state.of != of) continue;
    if (!std::exchange(open, true)) json.Key(key).BeginObject();
    json.Key(std::to_string(state.number)).String(state.name);
  }
  if (open) json.EndObject();
}

}  // namespace

std::string ValueOf(const Sample& sample, std::string_view text) {
  std::string value(kMaxNumberSize + MaxStringSize(text), '\0');
  value.resize(static_cast<size_t>(PutValue(value.data(), sample, text) - value.data()));
  return value;
}

[[gnu::flatten]] void WritePointMessage(const DeviceId& device, const Readings& readings,
                                        const Series& series, std::span<const Sample> samples,
                                        Buffer& out) {
  WriteHead(device, out);
  WritePointBody(readings, series, samples, out);
}

void WriteDeviceMessage(const DeviceId& device, const Readings& readings, Buffer& out) {
  WriteHead(device, out);
  out.Append(R"("points":[)");
  for (const Series& series : readings.series) {
    out.Append(&series == readings.series.data() ? "{" : ",{");
    WritePointBody(readings, series, readings.SamplesOf(series), out);
  }
  out.Append("]}");
}

std::string MetaMessage(const DeviceId& device, const Attributes& attributes,
                        const Description* description) {
  Writer json;
  json.BeginObject().Key("protocol").String(device.protocol_name());
  json.Key("device").String(device.text()).Members(attributes).Key("points").BeginObject();
  for (const PointInfo& point :
       description != nullptr ? description->points() : std::span<const PointInfo>()) {
    json.Key(point.id).BeginObject();
    if (!point.name.empty()) json.Key("name").String(point.name);
    if (!point.unit.empty()) json.Key("unit").String(point.unit);
    if (point.min) json.Key("min").Number(*point.min);
    if (point.max) json.Key("max").Number(*point.max);
    if (point.extras != nullptr && !point.extras->class_name.empty())
      json.Key("class").String(point.extras->class_name);
    WriteStateNames("states", point, StateName::Of::kValue, json);
    WriteStateNames("alarms", point, StateName::Of::kAlarm, json);
    json.EndObject();
  }
  return json.EndObject().EndObject().Take();
}

}  // namespace sluice::json
