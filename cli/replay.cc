#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <set>
#include <system_error>

#include "cli/capture.h"
#include "cli/commands.h"
#include "codecs/json/writer.h"
#include "engine/engine.h"
#include "rules/loader.h"

namespace sluice::cli {
namespace {

// Prints what is derived. A client's handle is its id.
class PrintingBroker final : public engine::Broker {
 public:
  void Publish(const engine::Publication& publication) override {
    if (publication.output == engine::Output::kProtocol) return;
    if (publication.output == engine::Output::kRejected) ++refused_;
    json::Writer line;
    line.BeginObject().Key("topic").String(publication.topic).Key("qos").Integer(publication.qos);
    line.Key("retain").Bool(publication.retain);
    line.Key("payload").Raw(publication.payload.empty() ? R"("")" : publication.payload);
    fmt::print("{}\n", line.EndObject().view());
  }

  std::string_view ClientId(engine::ClientHandle client) const override {
    return *static_cast<const std::string*>(client);
  }
  engine::ClientFacts Describe(engine::ClientHandle client) const override {
    return {.id = std::string(ClientId(client))};
  }
  bool HasSubscriptions(engine::ClientHandle /*client*/) const override { return false; }
  void Log(engine::Severity severity, std::string_view line) override {
    if (severity == engine::Severity::kError) Fail(line);
  }
  void Wake() override {}

  engine::ClientHandle HandleOf(const std::string& client) {
    return &*clients_.insert(client.empty() ? "replay" : client).first;
  }
  size_t refused() const { return refused_; }

 private:
  std::set<std::string> clients_;
  size_t refused_ = 0;
};

// A capture does not say how its senders were connected, so `security` cannot be judged; nor when
// they left, so nothing is held for them.
std::shared_ptr<const rules::RuleSet> ForCapture(rules::RuleSet rules) {
  const auto adapt = [](rules::Policy& policy) {
    const bool end_to_end = policy.security.levels[5];
    const bool only_end_to_end = end_to_end && policy.security.levels.count() == 1;
    policy.security = {};
    if (only_end_to_end) policy.security.levels.reset();
    policy.security.levels[5] = end_to_end;
    policy.sleepy.hold = {};
    policy.sleepy.awake_for = kNever;
  };
  adapt(rules.fleet);
  for (rules::DeviceOverride& entry : rules.devices) adapt(entry.policy);
  rules.settings.peers.clear();
  rules.settings.workers = 0;
  return std::make_shared<const rules::RuleSet>(std::move(rules));
}

}  // namespace

int Replay(const std::string& rules, const std::string& capture) {
  const rules::LoadedRules loaded = rules::LoadRules(rules);
  if (!loaded.ok()) return Fail(loaded.status());
  std::ifstream file;
  if (capture != "-") {
    if (std::filesystem::is_directory(capture))
      return Fail(capture + ": is a folder, not a capture");
    file.open(capture, std::ios::binary);
    if (!file) {
      return Fail(
          fmt::format("{}: cannot be read: {}", capture, std::generic_category().message(errno)));
    }
  }

  PrintingBroker broker;
  const engine::SystemClock clock;
  const auto engine = engine::Engine::Start(ForCapture(**loaded), {}, broker, clock);
  if (!engine.ok()) return Fail(engine.status());

  int status = kSuccess;
  CaptureReader reader(capture == "-" ? std::cin : file);
  while (const auto next = reader.Next()) {
    if (!next->ok()) {
      status = Fail(fmt::format("{}: {}", capture, DetailOf(next->status())));
      continue;
    }
    const CapturedMessage& message = **next;
    (*engine)->OnMessage({.client = {broker.HandleOf(message.client)},
                          .topic = message.topic,
                          .payload = message.payload,
                          .qos = message.qos.value_or(0),
                          .retain = message.retain,
                          .delivery_known = message.qos.has_value()});
    // So that it can follow a live mosquitto_sub through a pipe.
    if (capture == "-") std::fflush(stdout);
  }
  if (broker.refused() != 0) fmt::print(stderr, "sluice: dead letters: {}\n", broker.refused());
  return status;
}

}  // namespace sluice::cli
