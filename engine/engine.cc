#include "engine/engine.h"

#include <sched.h>

#include <algorithm>
#include <cstdlib>

#include "engine/commands/command_topic.h"
#include "engine/commands/pivot_commands.h"
#include "engine/gate/gate.h"
#include "engine/interior.h"
#include "engine/protocols/emqtt_handler.h"
#include "engine/protocols/lucid_handler.h"
#include "engine/store/device_record.h"
#include "engine/store/store.h"
#include "engine/visits.h"

namespace sluice::engine {
namespace {

// Timers and saves that fall due together are spread over ticks, so that none stalls the broker.
constexpr size_t kDevicesPerTick = 256;

// One core is the broker's own, and its thread cannot feed more than a few workers.
size_t WorkerCount(const rules::Settings& settings) {
  cpu_set_t cores;
  const int count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
  return settings.workers.value_or(static_cast<size_t>(std::clamp(count - 1, 0, 4)));
}

}  // namespace

// Wires the engine together, and does what takes several of its parts.
class Engine::Parts {
 public:
  Parts(std::shared_ptr<const rules::RuleSet> rules, std::unique_ptr<Store> opened, Broker& broker,
        const Clock& clock)
      : core(std::move(rules), broker, clock), store(std::move(opened)) {
    gate.AddPort(command_topic);
    gate.AddPort(pivot_commands);
  }

  absl::Status Load();
  Millis RunTimers();
  void Attend(Device& device);
  void TakeUpNewRules();
  void PassCommands();
  void ReadStoreNews();
  Millis CatchUpWithoutTicks();
  void Forget(Device& device);
  void ForgetOnRequest(const DeviceId& id);
  Connection& ConnectionForAcl(const Client& client);
  bool HasDeparted(const Client& client) const;

  Core core;
  std::unique_ptr<Store> store;
  metrics::Registry registry = MakeRegistry(core.stats);
  Outbox unsent;
  Connections connections{core};
  Fleet fleet{core, *store};
  AlarmBoard board{core, *store};
  RuleOutlet outlet{core, *store, board};
  Dispatcher dispatcher{core, outlet, WorkerCount(core.settings())};
  RuleStage rule_stage{core, dispatcher};
  Reporter reporter{core, dispatcher, rule_stage, board, *store};
  Presence presence{core, fleet, reporter};
  PostOffice post_office{core, fleet, reporter, *store};
  DocumentCache documents;
  EchoFilter echoes{core};
  OpenOrders open_orders{core, reporter};
  Services services{core, fleet, presence, reporter, echoes, open_orders};
  LucidHandler lucid{services, post_office, documents};
  EmqttHandler emqtt{services};
  Handlers handlers{&lucid, &emqtt};
  Gate gate{core, connections, fleet, dispatcher, reporter, rule_stage, board, echoes, handlers};
  // A gate of its own, since the other's verdict still points into that one's buffers.
  Gate command_gate{core,       connections, fleet,  dispatcher, reporter,
                    rule_stage, board,       echoes, handlers};
  Desk desk{core, fleet, command_gate, open_orders, handlers};
  CommandTopic command_topic{core, desk};
  PivotCommands pivot_commands{core, desk};
  Reloader reloader{core.broker};
  Interior interior{core, fleet, desk, board, handlers};
  Visits visits{core.broker};

  // The broker checks a will just after it reports the disconnection, when it can no longer show
  // the client's certificate.
  std::unique_ptr<Connection> departed;
  Millis departed_at = 0;
  std::unique_ptr<Connection> stranger;
  // Stored messages stay stored until the broker has surely taken them, after its second callback.
  int callbacks_until_unsent_are_safe = 0;
};

absl::Status Engine::Parts::Load() {
  Database& database = store->database();
  absl::flat_hash_map<std::string, std::shared_ptr<const Profile>> profiles;
  SLUICE_TRY(database.ReadProfiles([&](Profile row) {
    const auto profile = std::make_shared<const Profile>(std::move(row));
    documents.Restore(profiles[profile->digest] = profile);
  }));

  std::vector<std::pair<Device*, Wakefulness>> loaded;
  SLUICE_TRY(database.ReadDevices(
      [&](const DeviceId& id, std::string_view record, std::string_view profile) {
        Device& device = fleet.FindOrAdd(id);
        const std::optional<Wakefulness> stored = DecodeDevice(record, device);
        if (!stored) return database.DamagedRecord(id);
        loaded.emplace_back(&device, *stored);
        dispatcher.opcua().Reserve(device);
        if (id.protocol() != Protocol::kLucid) return absl::OkStatus();
        LucidFacts& facts = device.lucid();
        if (const auto found = profiles.find(ToAbsl(profile)); found != profiles.end()) {
          facts.profile = found->second;
        }
        if (!facts.node_id.empty() && facts.replaced_by.empty())
          fleet.ClaimNodeId(device, facts.node_id);
        return absl::OkStatus();
      }));

  Outbox left_over;
  SLUICE_TRY(database.ReadUnsent(left_over));
  left_over.ForEach([&](const Publication& message) {
    core.Publish(message);
    callbacks_until_unsent_are_safe = 2;
  });
  SLUICE_TRY(database.ReadLetters([&](const DeviceId& id, Letter letter, LetterState state) {
    post_office.Restore(fleet.FindOrAdd(id), std::move(letter), state);
  }));
  for (const auto& [device, stored] : loaded) {
    presence.Restore(*device, stored);
    const rules::AdapterPolicy& adapter = device->policy->adapter;
    if (adapter.enabled && device->emqtt_if() != nullptr)
      fleet.SetTimer(*device, core.now + adapter.timeout);
  }

  Records records;
  SLUICE_TRY(database.ReadRecords(records));
  std::erase_if(records,
                [&](const auto& record) { return board.Restore(record.first, record.second); });
  for (const auto& [topic, payload] : records) rule_stage.RestoreAlarm(topic, payload);

  const absl::StatusOr<Requests> requests = database.ReadNewRequests();
  SLUICE_TRY(requests.status());
  for (const DeviceId& id : requests->forget) ForgetOnRequest(id);
  return absl::OkStatus();
}

void Engine::Parts::Forget(Device& device) {
  if (const EmqttFacts* plug = device.emqtt_if()) {
    while (!plug->subinterfaces.empty()) Forget(*plug->subinterfaces.back());
  }
  presence.Sleep(device);
  post_office.CancelAll(device, "the device was forgotten");
  reporter.ClearAll(device);
  if (device.policy->mode == rules::Mode::kEnforce) {
    handlers[IndexOf(device.id.protocol())]->ClearRetained(device);
  }
  fleet.Erase(device);
}

void Engine::Parts::ForgetOnRequest(const DeviceId& id) {
  if (Device* device = fleet.Find(id)) Forget(*device);
  store->ConfirmForgotten(id);
}

void Engine::Parts::Attend(Device& device) {
  handlers[IndexOf(device.id.protocol())]->OnTimer(device);
  if (presence.OnTimer(device)) Forget(device);
}

// Returns how long it is until there is more to do.
Millis Engine::Parts::RunTimers() {
  if (reloader.has_result()) TakeUpNewRules();
  if (callbacks_until_unsent_are_safe > 0 && --callbacks_until_unsent_are_safe == 0) {
    store->ConfirmUnsentPublished();
  }
  for (size_t done = 0; done < kDevicesPerTick; ++done) {
    Device* device = fleet.TakeDueDevice();
    if (device == nullptr) break;
    Attend(*device);
  }
  for (size_t done = 0; done < kDevicesPerTick; ++done) {
    Device* device = fleet.TakeStaleDevice();
    if (device == nullptr) break;
    if (!device->described && (device->meta_hash != 0 || device->connection != nullptr)) {
      handlers[IndexOf(device->id.protocol())]->Describe(*device);
    }
    Attend(*device);
  }
  fleet.SaveDue(core.now, kDevicesPerTick);
  visits.ServeOne();
  const Millis next_window = rule_stage.CloseDueWindows();
  const Millis next_order = open_orders.Expire();
  PassCommands();
  const Millis deadline =
      std::min({next_window, next_order, dispatcher.opcua().Announce(), fleet.NextDeadline()});
  return deadline >= kNever ? kNever : std::max<Millis>(deadline - core.now, 0);
}

void Engine::Parts::TakeUpNewRules() {
  const rules::LoadedRules loaded = reloader.TakeResult();
  core.stats.last_reload_failed.Set(loaded.ok() ? 0 : 1);
  if (!loaded.ok()) {
    core.stats.reloads_failed.Add();
    return core.broker.Log(
        Severity::kError, fmt::format("{}\nthe rules were not reloaded; the old ones stay in force",
                                      DetailOf(loaded.status())));
  }
  rules::RuleSet& fresh = **loaded;
  for (const std::string_view key : KeepFixedSettings(core.settings(), fresh.settings)) {
    core.broker.Log(Severity::kWarning,
                    fmt::format("{} has changed, and takes effect at the next start", key));
  }
  for (const std::string& warning : fresh.Warnings()) core.broker.Log(Severity::kWarning, warning);
  std::shared_ptr<const rules::RuleSet> old = core.rules;
  rule_stage.Replace(std::make_shared<const RuleBook>(*loaded, core.book.get()));
  fleet.Retire(std::move(old));
  connections.TakeUpRules();
  desk.TakeUpRules();
  core.stats.adapter_stood_down.Set(0);
  core.stats.reloads_applied.Add();
  core.broker.Log(Severity::kInfo, fmt::format("reloaded, with {} rules", fresh.rules.size()));
}

void Engine::Parts::PassCommands() {
  while (outlet.has_commands()) [[unlikely]] {
      outlet.TakeCommands().ForEach([this](const Publication& command) { desk.Pass(command); });
    }
}

void Engine::Parts::ReadStoreNews() {
  if (!store->has_news()) return;
  const StoreNews news = store->TakeNews();
  for (const Claim& claim : news.claims) post_office.OnClaim(claim);
  for (const auto& [device, id] : news.requests.cancelled) post_office.OnCancelled(device, id);
  for (const DeviceId& id : news.requests.forget) ForgetOnRequest(id);
  if (!news.health) return;
  core.stats.store_errors.Add(news.errors);
  core.stats.store_failing.Set(news.health->ok() ? 0 : 1);
  const bool ok = news.health->ok();
  core.log.Write(
      ok ? Severity::kInfo : Severity::kError, ok ? "store works" : "store fails", core.now, [&] {
        return ok ? "the state is being saved again"
                  : fmt::format(
                        "the state cannot be saved, so new mail is refused; traffic goes on: {}",
                        DetailOf(*news.health));
      });
}

Millis Engine::Parts::CatchUpWithoutTicks() {
  core.ReadClock();
  const Millis wait = RunTimers();
  store->WaitForClaims();
  ReadStoreNews();
  return wait;
}

bool Engine::Parts::HasDeparted(const Client& client) const {
  // Without ticks to clear it, the handle may soon stand for a new connection.
  constexpr Millis kMoment = 100;
  return departed != nullptr && departed->client.handle == client.handle &&
         departed->facts.id == core.broker.ClientId(client.handle) &&
         (core.ticking ||
          std::abs(core.clock.UnixNanoseconds() / 1'000'000 - departed_at) < kMoment);
}

// The hook also runs for clients that are gone, whose end will not be reported again.
Connection& Engine::Parts::ConnectionForAcl(const Client& client) {
  if (Connection* open = connections.Find(client.handle)) return *open;
  stranger = std::make_unique<Connection>(core, client);
  return *stranger;
}

absl::StatusOr<std::unique_ptr<Engine>> Engine::Start(std::shared_ptr<const rules::RuleSet> rules,
                                                      const Options& options, Broker& broker,
                                                      const Clock& clock) {
  auto store = Store::Open(options.state_dir, rules->settings.limits.dead_letters,
                           [&broker] { broker.Wake(); });
  SLUICE_TRY(store.status());
  auto parts = std::make_unique<Parts>(std::move(rules), *std::move(store), broker, clock);
  Core& core = parts->core;
  core.earliest_real_time = options.earliest_real_time;
  core.ReadClock();
  if (!core.clock_is_set()) {
    broker.Log(Severity::kWarning,
               "this machine's clock is unset (it reads before the date of this build); no "
               "device's clock will be set until it is");
  }
  SLUICE_TRY(parts->Load());
  parts->store->Start();
  return std::unique_ptr<Engine>(new Engine(std::move(parts)));
}

Engine::Engine(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Engine::~Engine() = default;

Verdict Engine::OnMessage(const Message& message) {
  Parts& parts = *parts_;
  // Before, so that the message meets no stale state; after, for the mail that it sets moving.
  if (!parts.core.ticking) parts.CatchUpWithoutTicks();
  const Verdict verdict = parts.gate.Inspect(message);
  parts.PassCommands();
  if (!parts.core.ticking) {
    parts.store->WaitForClaims();
    parts.ReadStoreNews();
  }
  return verdict;
}

void Engine::Reload(RuleSource source) {
  parts_->reloader.Request(std::move(source));
  if (parts_->core.ticking) return;
  parts_->reloader.Wait();
  parts_->CatchUpWithoutTicks();
}

void Engine::OnDisconnect(const Client& client) {
  Parts& parts = *parts_;
  parts.core.ReadClock();
  std::unique_ptr<Connection> connection = parts.connections.Close(client.handle);
  if (connection != nullptr) parts.presence.OnDisconnect(*connection);
  parts.rule_stage.OnDisconnect(client.handle);
  parts.PassCommands();
  if (parts.core.settings().acl != rules::Acl::kOff) {
    parts.departed = connection != nullptr ? std::move(connection)
                                           : std::make_unique<Connection>(parts.core, client);
    parts.departed_at = parts.core.now;
  }
  if (!parts.core.ticking) parts.CatchUpWithoutTicks();
}

Millis Engine::OnTick() {
  Parts& parts = *parts_;
  parts.core.ticking = true;
  parts.departed.reset();
  parts.dispatcher.Collect();
  parts.core.ReadClock();
  parts.ReadStoreNews();
  return parts.RunTimers();
}

Millis Engine::CatchUp() { return parts_->CatchUpWithoutTicks(); }

bool Engine::AllowsWrite(const Message& message) {
  Parts& parts = *parts_;
  const bool departed = parts.HasDeparted(message.client);
  return parts.gate.AllowsWrite(
      message,
      [&]() -> Connection& {
        return departed ? *parts.departed : parts.ConnectionForAcl(message.client);
      },
      departed&& parts.core.ticking);
}

bool Engine::AllowsRead(const Client& client, std::string_view topic) {
  return parts_->gate.AllowsRead(topic,
                                 [&]() -> Connection& { return parts_->ConnectionForAcl(client); });
}

void Engine::OnSubscribe(const Client& client) { parts_->connections.Open(client); }

void Engine::OnInternalError(std::string_view what) {
  Core& core = parts_->core;
  core.stats.internal_errors.Add();
  core.log.Write(Severity::kError, "internal", core.now,
                 [&] { return fmt::format("internal error: {}", what); });
}

Verdict Engine::VerdictAfterFailure(const Message& message) const {
  return parts_->gate.VerdictAfterFailure(message);
}

absl::Status Engine::Stop(Outbox unsent) {
  Parts& parts = *parts_;
  parts.core.ReadClock();
  parts.core.stopping = true;
  parts.visits.Close();
  parts.unsent = std::move(unsent);
  parts.dispatcher.Stop(parts.unsent);
  parts.open_orders.Expire();
  parts.PassCommands();
  parts.store->WaitForClaims();
  parts.ReadStoreNews();
  parts.fleet.SaveDue(kNever, SIZE_MAX);
  return parts.store->Close(parts.unsent);
}

bool Engine::Visit(const std::function<void(Interior&)>& work) {
  return parts_->visits.Request([&] { work(parts_->interior); });
}

std::shared_ptr<const rules::RuleSet> Engine::Rules() const {
  return parts_->core.SharedBook()->rules;
}

std::string Engine::Metrics() const {
  return parts_->registry.Render() + parts_->core.SharedBook()->Metrics();
}

bool Engine::IsReady() const { return parts_->core.stats.store_failing.Get() == 0; }

}  // namespace sluice::engine
