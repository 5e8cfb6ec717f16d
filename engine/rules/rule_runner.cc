#include "engine/rules/rule_runner.h"

#include "codecs/json/writer.h"
#include "codecs/text/topic.h"
#include "engine/rules/republisher.h"

namespace sluice::engine {
namespace {

// `head` is an open JSON object with what does not change while the alarm stands.
void PublishAlarm(const std::string& topic, const std::string& head, Millis time,
                  std::string_view fields, Outbox& out) {
  json::Writer body;
  body.Raw(head).Key("active").Bool(!fields.empty()).Key("ts").Integer(time);
  if (!fields.empty()) body.Key("fields").Raw(fields);
  out.Add({.topic = topic,
           .payload = body.EndObject().view(),
           .retain = true,
           .output = Output::kAlarm});
}

}  // namespace

Ruling RuleRunner::Run(const RuleBook& book, const rules::RuleIndex& index, sql::Input& input,
                       Outbox& out) {
  reported_.clear();
  index.Match(input.facts().source, input.facts().topic, buckets_);
  return RunMatched(book, input, out);
}

void RuleRunner::RunOnSamples(const RuleBook& book, const DeviceId& device,
                              const Readings& readings, int64_t arrived_at, Outbox& out) {
  reported_.clear();
  book.rules->other_rules.Match(sql::Source::kPoint, "", buckets_);
  own_input_.Reset({.source = sql::Source::kPoint, .arrived_at = arrived_at});
  for (const Series& series : readings.series) {
    for (const Sample& sample : readings.SamplesOf(series)) {
      own_input_.SetSample(device, readings, series, sample);
      RunMatched(book, own_input_, out);
    }
  }
}

Ruling RuleRunner::RunMatched(const RuleBook& book, sql::Input& input, Outbox& out) {
  Ruling result;
  rules::RuleIndex::Select(buckets_, input, evaluator_, ids_);
  for (size_t i = 0; i < ids_.size() && !result.stops();) {
    const uint32_t id = ids_[i++];
    const RuleBook::Entry& entry = book.entries[id];
    RunGuarded(book, entry, input, out, [&](sql::Evaluator::Memory& memory) {
      evaluator_.Run(*entry.rule->program, input, memory, *this);
    });
    result.rejection = std::move(ruling_.rejection);
    result.dropped = ruling_.dropped;
    if (!new_payload_) continue;
    // The rules that follow see the new payload, so others may match.
    input.ReplacePayload(*new_payload_);
    result.rewritten = true;
    rules::RuleIndex::Select(buckets_, input, evaluator_, ids_);
    i = static_cast<size_t>(std::upper_bound(ids_.begin(), ids_.end(), id) - ids_.begin());
  }
  return result;
}

bool RuleRunner::CloseDueWindow(const RuleBook& book, const RuleBook::Entry& entry, int64_t now,
                                Outbox& out) {
  reported_.clear();
  own_input_.Reset({.arrived_at = now});
  bool closed = true;
  RunGuarded(book, entry, own_input_, out, [&](sql::Evaluator::Memory& memory) {
    closed = evaluator_.CloseDueWindow(*entry.rule->program, own_input_, memory, *this);
  });
  return closed;
}

template <typename Body>
void RuleRunner::RunGuarded(const RuleBook& book, const RuleBook::Entry& entry, sql::Input& input,
                            Outbox& out, Body body) {
  book_ = &book;
  entry_ = &entry;
  out_ = &out;
  const auto reset = [&] {
    has_output_ = false;
    ruling_ = {};
    new_payload_.reset();
    raising_.clear();
  };
  reset();
  concluded_ = out.mark();
  const bool remembers = entry.rule->program->is_stateful() || entry.rule->raises_alarms;
  const auto lock =
      remembers ? std::unique_lock(entry.memory->mutex) : std::unique_lock<std::mutex>();
  sql::Evaluator::Memory memory{entry.memory->table, book.rules->settings.limits.rule_state};
  try {
    body(memory);
  } catch (const sql::Error& error) {
    reset();
    out.Rewind(concluded_);
    ReportFailure(input, error.what());
  }
  if (memory.dropped_keys != 0)
    entry.counters->dropped_keys.AddShared(static_cast<int64_t>(memory.dropped_keys));
  if (entry.rule->program->window != 0) entry.memory->next_deadline = memory.table.NextDeadline();
}

void RuleRunner::ReportFailure(sql::Input& input, std::string_view cause) {
  entry_->counters->errors.AddShared();
  // One report stands for all the samples of a message.
  if (std::find(reported_.begin(), reported_.end(), entry_) != reported_.end()) return;
  reported_.push_back(entry_);
  const std::string& name = entry_->rule->name();
  json::Writer report;
  report.BeginObject()
      .Key("ts")
      .Integer(input.facts().arrived_at / 1'000'000)
      .Key("rule")
      .String(name);
  sql::Arena scratch;
  for (const sql::Field field :
       {sql::Field::kTopic, sql::Field::kClientId, sql::Field::kDevice, sql::Field::kPoint}) {
    const sql::Value value = input.Get(field, evaluator_.parser(), scratch);
    if (value.Is(sql::Kind::kString) && !value.text().empty())
      report.Key(sql::kFieldNames[static_cast<size_t>(field)]).String(value.text());
  }
  out_->Add({.topic = fmt::format("{}/error/{}", book_->rules->settings.root, name),
             .payload = report.Key("error").String(cause).EndObject().view(),
             .output = Output::kError});
}

void RuleRunner::OnOutput() {
  has_output_ = true;
  for (const rules::Action& action : entry_->rule->actions)
    std::visit([this](const auto& each) { Do(each); }, action);
  // A loop over a large array can multiply a message many times over.
  if (out_->bytes().size() - concluded_.bytes > sql::Arena::kLimit) {
    sql::Fail("the output has more than {} MiB", sql::Arena::kLimit >> 20);
  }
}

void RuleRunner::OnConclusion() {
  if (entry_->rule->raises_alarms) UpdateAlarms();
  if (std::exchange(has_output_, false)) entry_->counters->matched.AddShared();
  concluded_ = out_->mark();
}

std::string RuleRunner::Rendered(const sql::Template& text) {
  Buffer out;
  evaluator_.Render(text, out);
  evaluator_.arena().Admit(out.size());
  return std::string(out.view());
}

void RuleRunner::Do(const rules::Republish& action) {
  Republish(action, book_->rules->settings, evaluator_, *out_);
}

void RuleRunner::Do(const rules::Reject& action) {
  const std::string detail = Rendered(action.detail).substr(0, 1024);
  if (!ruling_.rejection)
    ruling_.rejection = detail.empty() ? "refused by the rule " + entry_->rule->name() : detail;
}

void RuleRunner::Do(const rules::Drop& /*action*/) { ruling_.dropped = true; }

void RuleRunner::Do(const rules::Rewrite& action) {
  new_payload_ = Rendered(action.payload);
  if (new_payload_->empty())
    sql::Fail("the new payload is empty, which could delete a retained message");
}

void RuleRunner::Do(const rules::Validate& action) {
  if (ruling_.rejection) return;
  std::string fault;
  try {
    fault = action.schema->FindFault(evaluator_.input().ParsedPayload(evaluator_.parser()));
  } catch (const sql::Error& not_json) {
    fault = not_json.what();
  }
  if (!fault.empty()) ruling_.rejection = std::move(fault);
}

void RuleRunner::Do(const rules::Alarm& action) {
  constexpr size_t kMaxText = 1024;
  const std::string name = Rendered(action.name);
  const std::string_view key = evaluator_.Key();
  const std::string zone = action.zone ? Rendered(*action.zone) : "";
  if (name.size() + key.size() + zone.size() > kMaxText)
    sql::Fail("an alarm's name, key and zone may have {} bytes together", kMaxText);
  json::Writer head;
  head.BeginObject()
      .Key("name")
      .String(name)
      .Key("rule")
      .String(entry_->rule->name())
      .Key("key")
      .String(key);
  if (!action.priority.empty()) head.Key("priority").Raw(action.priority);
  if (action.zone) head.Key("zone").String(zone);
  std::string topic = fmt::format("{}/alarm/{}/{}", book_->rules->settings.root, TopicLevel(name),
                                  WithoutWildcards(key));
  const auto standing = entry_->memory->alarms.find(key);
  const bool is_new = standing == entry_->memory->alarms.end() || !standing->second.contains(topic);
  if (is_new && entry_->memory->alarm_bytes + raising_.size() * RuleMemory::SizeOf("", "") >
                    book_->rules->settings.limits.rule_state) {
    sql::Fail("the rule's raised alarms fill limits.rule_state");
  }
  raising_.push_back({std::move(topic), head.Take(), is_new ? Rendered(action.fields) : ""});
}

// Raises what is new for this key, and clears what no longer holds.
void RuleRunner::UpdateAlarms() {
  RuleMemory& memory = *entry_->memory;
  if (raising_.empty() && memory.alarms.empty()) return;
  const std::string_view key = evaluator_.Key();
  const auto found = memory.alarms.find(key);
  RuleMemory::Raised before = found != memory.alarms.end()
                                  ? std::move(memory.alarms.extract(found).mapped())
                                  : RuleMemory::Raised();
  RuleMemory::Raised now;
  for (const Raising& alarm : raising_) {
    if (now.insert(before.extract(alarm.topic)).inserted ||
        !now.emplace(alarm.topic, alarm.head).second)
      continue;
    memory.alarm_bytes += RuleMemory::SizeOf(alarm.topic, alarm.head);
    PublishAlarm(alarm.topic, alarm.head, evaluator_.time(), alarm.fields, *out_);
  }
  for (const auto& [topic, head] : before) {
    memory.alarm_bytes -= RuleMemory::SizeOf(topic, head);
    PublishAlarm(topic, head, evaluator_.time(), "", *out_);
  }
  if (!now.empty()) memory.alarms.emplace(key, std::move(now));
  raising_.clear();
}

void RuleRunner::ClearAlarms(RuleMemory& memory, Millis now, Outbox& out) {
  const std::lock_guard lock(memory.mutex);
  for (const auto& entry : std::exchange(memory.alarms, {})) {
    for (const auto& [topic, head] : entry.second) PublishAlarm(topic, head, now, "", out);
  }
}

}  // namespace sluice::engine
