#include "engine/stats.h"

#include "engine/version.h"

namespace sluice::engine {
namespace {

using metrics::Registry;

template <typename Table>
void AddEach(Registry& registry, std::string_view label, const Table& table,
             const Registry::Labels& outer = {}) {
  for (size_t i = 0; i < table.items.size(); ++i) {
    Registry::Labels labels = outer;
    labels.emplace_back(label, Table::kNames[i]);
    registry.Add(table.items[i], std::move(labels));
  }
}

template <typename Table>
Registry& AddPerProtocol(Registry& registry, std::string_view label, const Table& table) {
  for (size_t i = 0; i < table.items.size(); ++i) {
    AddEach(registry, label, table.items[i], {{"protocol", kProtocolNames[i]}});
  }
  return registry;
}

}  // namespace

std::vector<std::string_view> ProblemsOf(const Stats& stats) {
  std::vector<std::string_view> problems;
  if (stats.store_failing.Get() != 0) problems.emplace_back("the state cannot be saved");
  if (stats.cluster_store_failing.Get() != 0)
    problems.emplace_back("this node is not in step with the cluster's store");
  return problems;
}

Registry MakeRegistry(const Stats& stats) {
  Registry registry;
  AddPerProtocol(registry.Counter("sluice_messages_total", "Messages that the gate judged."),
                 "verdict", stats.messages)
      .Add(stats.other_refusals, {{"protocol", "other"}, {"verdict", "rejected"}});
  AddPerProtocol(registry.Counter("sluice_rejected_total", "Refusals, by their reason."), "reason",
                 stats.rejected);
  AddEach(registry, "reason", stats.other_rejected, {{"protocol", "other"}});
  AddEach(registry.Counter("sluice_samples_total", "Samples that were normalised."), "protocol",
          stats.samples);
  AddEach(registry.Counter("sluice_published_total", "Messages that Sluice handed to the broker."),
          "output", stats.published);
  AddEach(registry.Counter("sluice_tolerated_total",
                           "Messages that departed harmlessly from their specification."),
          "kind", stats.tolerated);
  AddPerProtocol(registry.Gauge("sluice_devices", "Known devices."), "state", stats.devices);
  AddEach(registry.Counter("sluice_answers_total", "Answers given to devices or on their behalf."),
          "kind", stats.answers);
  registry.Gauge("sluice_mail", "Messages held for sleeping devices.").Add(stats.mail);
  AddEach(registry.Counter("sluice_mail_events_total", "What became of mail."), "status",
          stats.mail_events);
  AddEach(registry.Counter("sluice_commands_total", "What became of commands to set a point."),
          "status", stats.commands);
  AddEach(registry.Counter("sluice_decode_errors_total",
                           "eMQTT values that did not fit their description."),
          "cause", stats.decode_errors);
  registry
      .Counter("sluice_adapter_failures_total", "Requests that a plug refused or did not answer.")
      .Add(stats.adapter_failures);
  registry.Gauge("sluice_adapter_stood_down", "1 once another eMQTT adapter has been heard.")
      .Add(stats.adapter_stood_down);
  registry.Gauge("sluice_queue_bytes", "Work that is with the workers.").Add(stats.queue_bytes);
  registry.Gauge("sluice_queue_limit_bytes", "limits.queue.").Add(stats.queue_limit);
  registry.Counter("sluice_reloads_total", "Reloads of the rule files.")
      .Add(stats.reloads_applied, {{"result", "success"}})
      .Add(stats.reloads_failed, {{"result", "failure"}});
  registry
      .Gauge("sluice_reload_failing",
             "1 while the rules on disk are not the running ones, because they have a mistake.")
      .Add(stats.last_reload_failed);
  registry.Gauge("sluice_store_failing", "1 while the state database cannot be written.")
      .Add(stats.store_failing);
  registry.Counter("sluice_store_errors_total", "Writes to the state database that failed.")
      .Add(stats.store_errors);
  registry.Gauge("sluice_cluster_store_failing", "1 while this node is not in step with store.url.")
      .Add(stats.cluster_store_failing);
  registry.Gauge("sluice_cluster_backlog", "Changes that wait to be written to store.url.")
      .Add(stats.cluster_backlog);
  registry.Counter("sluice_internal_errors_total", "Unforeseen failures, such as a lack of memory.")
      .Add(stats.internal_errors);
  registry.AddHistogram("sluice_gate_seconds", "Time that a message kept the broker's thread.",
                        stats.gate_time);
  registry.AddHistogram("sluice_latency_seconds",
                        "Time from a message's arrival until its samples were published.",
                        stats.latency);

  static metrics::Value one;
  one.Set(1);
  registry.Gauge("sluice_build_info", "The running version.").Add(one, {{"version", Version()}});
  return registry;
}

}  // namespace sluice::engine
