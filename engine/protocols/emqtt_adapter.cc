#include "engine/protocols/emqtt_adapter.h"

#include <fmt/format.h>

#include "codecs/emqtt/decoder.h"
#include "codecs/json/writer.h"

namespace sluice::engine {
namespace {

using emqtt::Command;

constexpr size_t kMaxIndicesInRead = 5;
constexpr int kTimeoutsBetweenReviews = 12;
constexpr Millis kLeastTimeBetweenDates = 10 * kSecond;

// In the order in which they are started, each with what stops it.
constexpr std::pair<Command, Command> kStreams[] = {
    {Command::kSetXConfig, Command::kUnknown},
    {Command::kStartCyclicData, Command::kStopCyclicData},
    {Command::kStartObservation, Command::kStopObservation},
    {Command::kStartEvents, Command::kStopEvents},
    {Command::kStartReporting, Command::kStopReporting},
    {Command::kStartReplay, Command::kStopReplay}};

// What a person may well send by hand beside an adapter.
bool IsOneOff(Command command) {
  return command == Command::kPutStatData || command == Command::kPutCyclicData ||
         command == Command::kBlink || command == Command::kTriggerReplay ||
         command == Command::kUpdateFirmware;
}

// The identification, what the IODD's scales and layouts depend on, and what the rule file lists.
emqtt::Indices IndicesToRead(const rules::DeviceType* type, const rules::Collection& wanted) {
  emqtt::Indices indices = {16, 17, 18, 19, 20, 21, 22, 23, 24};
  for (const size_t selector : type != nullptr ? type->selectors : std::vector<size_t>()) {
    indices.push_back(type->default_plan->definition().selectors[selector].index);
  }
  indices.insert(indices.end(), wanted.read.begin(), wanted.read.end());
  return indices;
}

}  // namespace

void EmqttAdapter::OnRequestFromClient(const Inbound& in) {
  const std::string_view command = emqtt::kCommands[in.address.kind];
  if (!in.policy.adapter.enabled || has_stood_down() || IsOneOff(in.address.As<Command>()) ||
      in.message.topic !=
          emqtt::MakeTopic(in.address.spelling, Direction::kDown, in.address.As<Command>())) {
    return;
  }
  stood_down_under_ = core_.rules;
  leads_.clear();
  core_.stats.adapter_stood_down.Set(1);
  core_.broker.Log(Severity::kWarning, fmt::format("client {} sent {} as the eMQTT adapter, so "
                                                   "Sluice's own stands down until the next reload",
                                                   json::Excerpt(in.sender.facts.id), command));
  services_.reporter.Report(in.address.device.unit(),
                            {core_.now,
                             R"("adapter_stood_down")",
                             "singleshot",
                             "warning",
                             {{"client", json::Quote(in.sender.facts.id)}}});
}

void EmqttAdapter::OnHeard(Device& plug, const Inbound& in, const emqtt::Message& message,
                           const Readings& readings) {
  if (plug.connection == nullptr) return;
  auto found = leads_.find(plug.id.text());
  if (found == leads_.end()) found = leads_.emplace(plug.id.text(), Lead()).first;
  Lead& lead = found->second;
  const auto command = in.address.As<Command>();
  const bool is_new = lead.phase == Phase::kAbsent || lead.woke_at != plug.woke_at;
  if (!is_new && command == Command::kPostCyclicData && !message.reports_uptime) return;

  if (is_new)
    lead = {.spelling = std::string(in.address.spelling.substr(0, DeviceId::kUidSize)),
            .woke_at = plug.woke_at};
  if (message.reports_uptime && core_.now - lead.dated_at > kLeastTimeBetweenDates)
    lead.dated_at = -kNever;
  Follow(lead, in, message, readings);
  if (lead.phase == Phase::kAbsent) Resume(plug, lead);
  Advance(plug, lead);
}

// For a plug that is on already. Known devices need only their requests again; without any, the
// plug has to be stopped before it will register them.
void EmqttAdapter::Resume(Device& plug, Lead& lead) {
  const std::vector<Device*>& devices = plug.emqtt().subinterfaces;
  const bool any_known = std::any_of(devices.begin(), devices.end(),
                                     [](Device* device) { return device->emqtt().registered; });
  lead.phase = any_known ? Phase::kRunning : Phase::kStopping;
  if (any_known) Send(plug, lead, {plug.id, Command::kStartDevices, "{}"});
}

void EmqttAdapter::Restart(Lead& lead) {
  if (lead.phase != Phase::kStarting) lead = {Phase::kStarting, lead.spelling, lead.woke_at};
}

void EmqttAdapter::Follow(Lead& lead, const Inbound& in, const emqtt::Message& message,
                          const Readings& readings) {
  const auto command = in.address.As<Command>();
  const DeviceId& device = in.address.device;
  const auto* status = std::get_if<emqtt::PlugStatus>(&message.content);
  const auto* registration = std::get_if<emqtt::Registration>(&message.content);
  const auto enter = [&](Phase phase) {
    if (std::exchange(lead.phase, phase) != phase) lead.open.reset();
  };
  if (command == Command::kRegPlug || (status != nullptr && *status == emqtt::PlugStatus::kOff))
    return Restart(lead);
  if ((status != nullptr && lead.phase == Phase::kStarting) ||
      (registration != nullptr && registration->is_preliminary)) {
    return enter(Phase::kRegistering);
  }
  if (registration != nullptr || command == Command::kDisDevice) {
    if (registration != nullptr) enter(Phase::kRunning);
    if (lead.open && lead.open->device == device && registration == nullptr) lead.open.reset();
    lead.progress.erase(std::string(device.subinterface()));
    // A device that has gone may have freed a channel that another was refused.
    if (registration == nullptr) lead.review_at = 0;
    if (std::find(lead.to_attend.begin(), lead.to_attend.end(), device) == lead.to_attend.end())
      lead.to_attend.push_back(device);
    return;
  }

  if (!lead.open || lead.open->command != command || lead.open->device != device) return;
  if (command == Command::kGetStatData) {
    for (const Series& series : readings.series) {
      const uint16_t index = *emqtt::IndexOfPoint(readings.TextOf(series.point));
      if (std::erase(lead.open->unanswered, index) != 0)
        lead.progress[std::string(device.subinterface())].read.insert(index);
    }
    if (lead.open->unanswered.empty()) Settle(lead);
  } else if (message.acknowledgement) {
    Settle(lead, message.acknowledgement->accepted ? "" : "nak", message.acknowledgement->channels);
  }
}

// Ends the open request. A failure is reported once, and tried again at each review.
void EmqttAdapter::Settle(Lead& lead, std::string_view failure, Attributes details) {
  const Request request = *std::exchange(lead.open, std::nullopt);
  Progress& progress = lead.progress[std::string(request.device.subinterface())];
  if (request.command == Command::kDateUpdate) lead.dated_at = core_.now;
  for (const auto& [start, stop] : kStreams) {
    if (request.command == stop) progress.granted.erase(start);
    if (request.command == start && failure.empty()) progress.granted[start] = request.payload;
  }
  if (failure.empty()) return static_cast<void>(progress.reported.erase(request.command));

  progress.postponed.insert(request.command);
  core_.stats.adapter_failures.Add();
  if (!progress.reported.insert(request.command).second) return;
  details.insert(details.begin(),
                 {"command", json::Quote(emqtt::kCommands[IndexOf(request.command)])});
  services_.reporter.Report(request.device, {core_.now, json::Quote(failure), "singleshot",
                                             "warning", std::move(details)});
}

void EmqttAdapter::Review(Device& plug, Lead& lead) {
  lead.review_at = core_.now + kTimeoutsBetweenReviews * plug.policy->adapter.timeout;
  lead.generation = plug.generation;
  for (auto& entry : lead.progress) entry.second.postponed.clear();
  lead.to_attend.clear();
  for (const Device* device : plug.emqtt().subinterfaces) lead.to_attend.push_back(device->id);
}

void EmqttAdapter::OnTimer(Device& plug) {
  if (!Leads(plug) || plug.last_seen == 0) return Forget(plug);
  Lead& lead = leads_[std::string(plug.id.text())];
  if (plug.connection != nullptr && lead.phase != Phase::kAbsent) return Advance(plug, lead);

  // A plug that connects again while it is on need not say anything, so it is asked.
  if (lead.phase != Phase::kAbsent) lead = {.spelling = lead.spelling};
  if (core_.now >= lead.review_at && core_.clock_is_set())
    Send(plug, lead, {plug.id, Command::kDateUpdate});
  if (core_.now >= lead.review_at) {
    lead.tries = std::min(lead.tries + 1, kTimeoutsBetweenReviews);
    lead.review_at = core_.now + lead.tries * plug.policy->adapter.timeout;
  }
  services_.fleet.SetTimer(plug, lead.review_at);
}

void EmqttAdapter::Advance(Device& plug, Lead& lead) {
  const rules::AdapterPolicy& policy = plug.policy->adapter;
  if (core_.now >= lead.review_at || lead.generation != plug.generation) Review(plug, lead);
  if (lead.open && core_.now >= lead.deadline && lead.tries > policy.retries) {
    if (lead.phase == Phase::kStopping) lead.phase = Phase::kStarting;
    Settle(lead, "no_answer");
  }
  if (!lead.open) {
    lead.open = Next(plug, lead);
    lead.tries = 0;
  }
  if (lead.open && (lead.tries == 0 || core_.now >= lead.deadline)) {
    ++lead.tries;
    lead.deadline = core_.now + policy.timeout;
    Send(plug, lead, *lead.open);
  }
  services_.fleet.SetTimer(plug, lead.open ? lead.deadline : lead.review_at);
}

std::optional<EmqttAdapter::Request> EmqttAdapter::Next(const Device& plug, Lead& lead) {
  if (lead.phase != Phase::kRunning) {
    const Command command = lead.phase == Phase::kStopping   ? Command::kStopPlug
                            : lead.phase == Phase::kStarting ? Command::kStartPlug
                                                             : Command::kStartDevices;
    if (lead.progress[""].postponed.contains(command)) return std::nullopt;
    return Request{plug.id, command, "{}"};
  }
  if (core_.now - lead.dated_at > kDay && core_.clock_is_set())
    return Request{plug.id, Command::kDateUpdate};
  for (; !lead.to_attend.empty(); lead.to_attend.pop_front()) {
    Device* device = services_.fleet.Find(lead.to_attend.front());
    if (device == nullptr || !device->emqtt().registered) continue;
    if (auto request = NextFor(*device, lead.progress[std::string(device->id.subinterface())]))
      return request;
  }
  return std::nullopt;
}

std::optional<EmqttAdapter::Request> EmqttAdapter::NextFor(const Device& device,
                                                           const Progress& progress) const {
  const std::optional<rules::DeviceIds> ids = device.emqtt_if()->ids();
  const rules::Collection& wanted = core_.rules->CollectionFor(device.id, ids);
  Request read{device.id, Command::kGetStatData};
  for (const uint16_t index : IndicesToRead(core_.rules->library.Find(device.id, ids), wanted)) {
    if (read.unanswered.size() < kMaxIndicesInRead && !progress.read.contains(index) &&
        std::count(read.unanswered.begin(), read.unanswered.end(), index) == 0) {
      read.unanswered.push_back(index);
    }
  }
  if (!read.unanswered.empty() && !progress.postponed.contains(Command::kGetStatData)) return read;

  const Attributes& attributes = device.emqtt_if()->attributes;
  const bool has_process_data = FindAttribute(attributes, "pdin_bits") != "0" ||
                                FindAttribute(attributes, "pdout_bits") != "0";
  for (const auto& [start, stop] : kStreams) {
    const auto want = wanted.requests.find(start);
    const auto have = progress.granted.find(start);
    if (want == wanted.requests.end() ||
        (start == Command::kStartCyclicData && !has_process_data)) {
      if (have != progress.granted.end() && stop != Command::kUnknown)
        return Request{device.id, stop, "{}"};
    } else if ((have == progress.granted.end() || have->second != want->second) &&
               !progress.postponed.contains(start)) {
      return Request{device.id, start, want->second};
    }
  }
  return std::nullopt;
}

void EmqttAdapter::Send(const Device& plug, const Lead& lead, const Request& request) {
  std::string recipient(request.device.text());
  if (!lead.spelling.empty()) recipient.replace(0, DeviceId::kUidSize, lead.spelling);
  const std::string payload =
      request.command == Command::kDateUpdate ? emqtt::DateUpdateMessage(core_.now)
      : request.command == Command::kGetStatData
          ? fmt::format(R"({{"Indices":[{}]}})", fmt::join(request.unanswered, ","))
          : request.payload;
  services_.reporter.Command(plug, emqtt::MakeTopic(recipient, Direction::kDown, request.command),
                             payload);
}

}  // namespace sluice::engine
