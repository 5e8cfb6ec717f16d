#include "engine/protocols/emqtt_replays.h"

namespace sluice::engine {
namespace {

constexpr size_t kMaxOpenReplays = 8;

void EndReplay(const Services& services, Device& device, size_t position, bool is_complete) {
  std::vector<OpenReplay>& open = device.emqtt().replays;
  const OpenReplay replay = std::move(open[position]);
  open.erase(open.begin() + static_cast<ptrdiff_t>(position));
  services.reporter.Report(
      device, {.ts = services.core.now,
               .code = R"("replay")",
               .mode = "singleshot",
               .type = is_complete ? "notification" : "warning",
               .details = {{"status", is_complete ? R"("complete")" : R"("incomplete")"},
                           {"trigger", replay.trigger},
                           {"segments", std::to_string(replay.segments)},
                           {"samples", std::to_string(replay.samples)}}});
}

}  // namespace

void NoteReplaySegment(const Services& services, Device& device,
                       const emqtt::ReplaySegment& segment, const Readings& readings) {
  std::vector<OpenReplay>& open = device.emqtt().replays;
  const auto is_same = [&](const OpenReplay& each) { return each.key == segment.key; };
  if (std::none_of(open.begin(), open.end(), is_same)) {
    if (open.size() == kMaxOpenReplays) EndReplay(services, device, 0, false);
    open.push_back({segment.key, std::string(readings.TextOf(readings.trigger))});
  }
  const auto replay = std::find_if(open.begin(), open.end(), is_same);
  ++replay->segments;
  replay->samples += readings.series.empty() ? 0 : readings.series.front().count;
  replay->deadline = services.core.now + device.policy->adapter.replay_timeout;
  if (segment.is_last)
    return EndReplay(services, device, static_cast<size_t>(replay - open.begin()), true);
  services.fleet.SetTimer(device, replay->deadline);
}

void ExpireReplays(const Services& services, Device& device) {
  const std::vector<OpenReplay>& open = device.emqtt().replays;
  for (size_t i = 0; i < open.size();) {
    if (open[i].deadline <= services.core.now || device.connection == nullptr) {
      EndReplay(services, device, i, false);
    } else {
      services.fleet.SetTimer(device, open[i++].deadline);
    }
  }
}

}  // namespace sluice::engine
