#include "engine/commands/pivot_commands.h"

#include "codecs/json/writer.h"
#include "engine/outputs/pivot_output.h"

namespace sluice::engine {

void PivotCommands::Confirm(const pivot::Control& control, pivot::Cause cause, bool is_positive) {
  core_.Publish({.topic = PivotTopic(core_.settings(), control.id),
                 .payload = pivot::ConfirmationMessage(control, cause, is_positive, core_.now),
                 .output = Output::kPivot});
}

std::string_view PivotCommands::Sequence(const pivot::Control& control, const Connection& sender) {
  if (control.is_test) return "a test command moves nothing";
  std::optional<Selection> selected;
  if (const auto found = selections_.find(control.id); found != selections_.end()) {
    const Selection& selection = found->second;
    if (std::abs(core_.now - selection.at) <= core_.settings().pivot->select_timeout) {
      if (selection.client != sender.facts.id || selection.user != sender.facts.username)
        return "another client has selected this point";
      selected = selection;
    }
    selections_.erase(found);
  }
  if (control.is_cancel) return selected ? "" : "the point is not selected";
  if (control.is_select) {
    selections_[control.id] = {sender.facts.id, sender.facts.username, *control.value, core_.now};
    return "";
  }
  if (selected && selected->value != *control.value)
    return "the value is not the one that was selected";
  return control.needs_select && !selected ? "the point must be selected first" : "";
}

absl::StatusOr<bool> PivotCommands::Take(std::string_view /*leaf*/, const json::Element& payload,
                                         Connection& sender) {
  const absl::StatusOr<pivot::Control> read = pivot::ReadControl(payload);
  SLUICE_TRY(read.status());
  const pivot::Control& control = *read;
  const auto found = core_.settings().pivot->by_id.find(control.id);
  if (found == core_.settings().pivot->by_id.end()) {
    // Anyone may send this, so it must not land on the command topic itself.
    if (control.id != "command") Confirm(control, pivot::kUnknownAddress, false);
    return Refusal(Fault::kSchema,
                   "exchanged_data has no pivot_id {} with a lucid or emqtt address",
                   json::Excerpt(control.id));
  }
  const pivot::Datapoint& datapoint = found->second;
  if (control.type != datapoint.type) {
    Confirm(control, pivot::kUnknownType, false);
    return Refusal(Fault::kSchema, "{} is a {}, and takes no {}", json::Excerpt(control.id),
                   pivot::kClassNames[IndexOf(datapoint.type)], json::Excerpt(control.class_name));
  }
  if (!control.value) {
    Confirm(control, pivot::kActivationConfirmed, false);
    return Refusal(Fault::kSchema,
                   "PIVOT.GTIC.{}.ctlVal is missing, or is not a value of that class",
                   pivot::kClassNames[IndexOf(datapoint.type)]);
  }

  const pivot::Cause cause =
      control.is_cancel ? pivot::kDeactivationConfirmed : pivot::kActivationConfirmed;
  Order order{datapoint.device, datapoint.point, *control.value, "pivot"};
  order.done = [this, control, cause](OrderStatus status, std::string_view /*detail*/) {
    Confirm(control, cause, status < OrderStatus::kFailed);
    if (status == OrderStatus::kConfirmed && control.wants_termination)
      Confirm(control, pivot::kActivationEnded, true);
  };
  if (!desk_.Admit(order, sender)) return false;
  if (const std::string_view obstacle = Sequence(control, sender); !obstacle.empty()) {
    desk_.Refuse(order, obstacle);
    return false;
  }
  if (!control.is_select && !control.is_cancel) return desk_.Submit(std::move(order)).ok();
  Confirm(control, cause, true);
  return true;
}

}  // namespace sluice::engine
