#include "engine/rules/rule_outlet.h"

#include "engine/store/store.h"

namespace sluice::engine {

bool RuleOutlet::Inspect(const Publication& publication) {
  if (publication.output == Output::kCommand) {
    commands_.Add(publication);
    return true;
  }
  if (publication.output == Output::kAlarm) {
    // A quote inside a JSON string is escaped, so the first of these is the alarm's own key.
    const std::string_view state = publication.payload.substr(publication.payload.find(kActiveKey));
    const bool active = state.substr(kActiveKey.size()).starts_with("true");
    store_.SaveRecord(publication.topic, active ? publication.payload : "");
    board_.OnRuleAlarm(publication.payload);
  } else {
    core_.log.Write(Severity::kWarning, "rule fails", core_.now,
                    [&] { return fmt::format("a rule failed: {}", publication.payload); });
  }
  return false;
}

}  // namespace sluice::engine
