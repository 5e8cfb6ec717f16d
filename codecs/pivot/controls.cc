#include <cmath>

#include "codecs/json/setpoint.h"
#include "codecs/model/fault.h"
#include "codecs/model/names.h"
#include "codecs/pivot/objects.h"

namespace sluice::pivot {
namespace {

// Of an attribute like "Cause":{"stVal":6}, which some writers give bare.
std::optional<Setpoint> Attribute(json::Element object, std::string_view key) {
  const auto value = json::Member<json::Element>(object, key);
  return value ? json::ReadSetpoint(json::Member<json::Element>(*value, "stVal").value_or(*value))
               : std::nullopt;
}

bool IsNumber(const std::optional<Setpoint>& value, double number) {
  return value && NumberOf(*value) == number;
}

std::optional<Setpoint> ControlValue(Class type, const std::optional<Setpoint>& given) {
  if (!given) return std::nullopt;
  if (type == Class::kDpc && (given == Setpoint("on") || given == Setpoint("off")))
    return given == Setpoint("on");
  const std::optional<double> number = NumberOf(*given);
  const bool is_flag = std::holds_alternative<bool>(*given);
  if (type == Class::kSpc || (type == Class::kDpc && is_flag))
    return number == 0.0 || number == 1.0 ? std::optional<Setpoint>(number == 1) : std::nullopt;
  if (!number || is_flag || type == Class::kDpc) return std::nullopt;
  return type == Class::kApc              ? Setpoint(*number)
         : std::trunc(*number) == *number ? given
                                          : std::nullopt;
}

}  // namespace

absl::StatusOr<Control> ReadControl(const json::Element& root) {
  const json::Element pivot =
      json::Member<json::Element>(root, "PIVOT")
          .value_or(json::Member<json::Element>(root, "PIVOTTC").value_or(root));
  const auto object = json::Member<json::Element>(pivot, "GTIC");
  if (!object || !object->is_object()) return Refusal(Fault::kSchema, "PIVOT.GTIC is missing");
  Control control{
      .id = std::string(json::Member<std::string_view>(*object, "Identifier").value_or(""))};
  if (control.id.empty() || control.id.size() > kMaxLabelSize)
    return Refusal(Fault::kSchema, "PIVOT.GTIC.Identifier must be a pivot_id");
  for (const auto member : json::Object(*object)) {
    if (!member.key.ends_with("Typ")) continue;
    if (!control.class_name.empty())
      return Refusal(Fault::kSchema, "PIVOT.GTIC has more than one class");
    control.class_name = member.key.substr(0, kMaxLabelSize);
    control.type = FindNameIgnoringCase<Class>(kClassNames, member.key);
    if (control.type && !IsControl(*control.type)) control.type.reset();
    if (control.type)
      control.value = ControlValue(*control.type, Attribute(member.value, "ctlVal"));
    if (const auto quality = json::Member<json::Element>(member.value, "q"))
      control.is_test = IsNumber(Attribute(*quality, "test"), 1);
  }
  if (control.class_name.empty())
    return Refusal(Fault::kSchema, "PIVOT.GTIC has no class like SpcTyp");

  // What is not understood here could turn a select into an operate, so it is an error.
  const std::optional<Setpoint> select = Attribute(*object, "Select");
  const std::optional<Setpoint> cause = Attribute(*object, "Cause");
  const std::optional<Setpoint> behaviour = Attribute(*object, "Beh");
  const Setpoint service = Attribute(*object, "ServiceType").value_or("operate");
  const auto is = [&](const char* name) { return behaviour == Setpoint(name); };
  if (select && !IsNumber(select, 0) && !IsNumber(select, 1))
    return Refusal(Fault::kSchema, "PIVOT.GTIC.Select must be 0 or 1");
  if (service != Setpoint("operate") && service != Setpoint("select") &&
      service != Setpoint("cancel")) {
    return Refusal(Fault::kSchema, "PIVOT.GTIC.ServiceType must be select, operate or cancel");
  }
  if (behaviour && !is("dct-ctl-wns") && !is("dct-ctl-wes") && !is("sbo-ctl-wns") &&
      !is("sbo-ctl-wes")) {
    return Refusal(Fault::kSchema,
                   "PIVOT.GTIC.Beh must be dct-ctl-wns, dct-ctl-wes, sbo-ctl-wns or sbo-ctl-wes");
  }
  if (IsNumber(cause, kActivationConfirmed) || IsNumber(cause, kDeactivationConfirmed) ||
      IsNumber(cause, kActivationEnded)) {
    return Refusal(Fault::kSchema, "PIVOT.GTIC.Cause makes this a confirmation, not a command");
  }
  control.is_select = IsNumber(select, 1) || service == Setpoint("select");
  control.is_cancel = IsNumber(cause, kDeactivation) || service == Setpoint("cancel");
  control.needs_select = is("sbo-ctl-wns") || is("sbo-ctl-wes");
  control.wants_termination = is("dct-ctl-wes") || is("sbo-ctl-wes");
  return control;
}

std::string ConfirmationMessage(const Control& control, Cause cause, bool is_positive, Millis now) {
  json::Writer out;
  const auto attribute = [&](std::string_view key, int value) {
    out.Key(key).BeginObject().Key("stVal").Integer(value).EndObject();
  };
  out.BeginObject().Key("PIVOT").BeginObject().Key("GTIC").BeginObject();
  out.Key("ComingFrom").String("sluice").Key("Identifier").String(control.id);
  attribute("Cause", cause);
  attribute("Confirmation", is_positive ? 0 : 1);
  attribute("Select", control.is_select ? 1 : 0);
  out.Key(control.type ? kClassNames[IndexOf(*control.type)] : control.class_name).BeginObject();
  if (control.value) {
    const double number = *NumberOf(*control.value);
    out.Key("ctlVal");
    control.type == Class::kDpc   ? out.String(number != 0 ? "on" : "off")
    : control.type == Class::kApc ? out.Number(number)
                                  : out.Raw(fmt::format("{:.0f}", number));
  }
  out.Key("q").BeginObject().Key("test").Integer(control.is_test ? 1 : 0).EndObject();
  out.Key("t").BeginObject().Key("SecondSinceEpoch").Integer(now / kSecond);
  out.Key("FractionOfSecond").Integer((now % kSecond << 24) / kSecond);
  return out.EndObject().EndObject().EndObject().EndObject().EndObject().Take();
}

}  // namespace sluice::pivot
