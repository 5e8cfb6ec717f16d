#include "codecs/iodd/menus.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "codecs/iodd/standard.h"

namespace sluice::iodd {
namespace {

// Some conditions choose a scale, like °C or °F. Most only hide a menu, and the value means the
// same while it is hidden; those are dropped.
void DropIdleConditions(std::vector<ConditionalScale>& scales) {
  std::map<size_t, std::map<int64_t, std::set<Scaling>>> by_selector;
  for (const ConditionalScale& each : scales) {
    for (const Condition& condition : each.conditions)
      by_selector[condition.selector][condition.value].insert(each.scale);
  }
  const auto is_idle = [&](const Condition& condition) {
    const auto& by_value = by_selector[condition.selector];
    return std::all_of(by_value.begin(), by_value.end(),
                       [&](const auto& entry) { return entry.second == by_value.begin()->second; });
  };
  for (ConditionalScale& each : scales) std::erase_if(each.conditions, is_idle);
}

void AddIfNew(const ConditionalScale& scale, std::vector<ConditionalScale>& scales) {
  constexpr size_t kMaxScales = 256;
  if (scales.size() < kMaxScales && std::find(scales.begin(), scales.end(), scale) == scales.end())
    scales.push_back(scale);
}

}  // namespace

Scaling ScaleAt(Xml node) {
  Scaling scale{NumberAt(node, "gradient").value_or(1), NumberAt(node, "offset").value_or(0),
                std::string(TextAt(node, "unitCode").empty()
                                ? ""
                                : UnitSymbol(IntegerAt(node, "unitCode", 0, 65535)))};
  if (!std::isfinite(scale.gain) || !std::isfinite(scale.offset))
    throw XmlError(node, "has a gradient or offset that is not finite");
  return scale;
}

Menus::Menus(Xml user_interface, ConditionReader read_condition)
    : read_condition_(std::move(read_condition)) {
  for (const Xml menu : Children(Child(user_interface, "MenuCollection"), "Menu"))
    menus_[TextAt(menu, "id")] = menu;
  std::vector<Condition> conditions;
  for (const std::string_view role :
       {"ObserverRoleMenuSet", "MaintenanceRoleMenuSet", "SpecialistRoleMenuSet"}) {
    for (const std::string_view top :
         {"ObservationMenu", "ParameterMenu", "DiagnosisMenu", "IdentificationMenu"}) {
      Walk(TextAt(Child(Child(user_interface, role), top), "menuId"), conditions, 0);
    }
  }
}

void Menus::Walk(std::string_view menu_id, std::vector<Condition>& conditions, int depth) {
  constexpr int kMaxDepth = 16;
  constexpr size_t kMaxSteps = 500'000;
  const auto menu = menus_.find(menu_id);
  if (menu == menus_.end()) return;
  for (const Xml entry : menu->second) {
    if (depth > kMaxDepth || ++steps_ > kMaxSteps)
      throw XmlError(menu->second, "leads back to itself, or to too many entries");
    const std::string_view kind = LocalName(entry);
    if (kind == "MenuRef") {
      const Xml condition = Child(entry, "Condition");
      if (condition) conditions.push_back(read_condition_(condition));
      Walk(TextAt(entry, "menuId"), conditions, depth + 1);
      if (condition) conditions.pop_back();
    } else if ((kind == "VariableRef" || kind == "RecordItemRef") && !Child(entry, "Button")) {
      const auto subindex =
          static_cast<uint16_t>(kind == "VariableRef" ? 0 : IntegerAt(entry, "subindex", 0, 255));
      AddIfNew({conditions, ScaleAt(entry)}, shown_[{TextAt(entry, "variableId"), subindex}]);
    }
  }
}

void Menus::Apply(std::span<const std::string_view> variable_ids, std::optional<Condition> given,
                  Field& field) const {
  const auto contradicts = [&](const Condition& condition) {
    return given && condition.selector == given->selector && condition != *given;
  };
  std::vector<ConditionalScale> scales;
  for (const std::string_view id : variable_ids) {
    // An array is shown whole.
    auto found = shown_.find({id, field.subindex});
    if (found == shown_.end()) found = shown_.find({id, 0});
    if (found == shown_.end()) continue;
    for (const ConditionalScale& each : found->second) {
      if (std::none_of(each.conditions.begin(), each.conditions.end(), contradicts))
        scales.push_back(each);
    }
  }
  DropIdleConditions(scales);
  for (const ConditionalScale& each : scales) {
    if (each.scale != Scaling()) AddIfNew(each, field.scales);
  }
}

}  // namespace sluice::iodd
