#pragma once

#include <functional>
#include <map>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "codecs/iodd/definition.h"
#include "codecs/iodd/xml.h"

namespace sluice::iodd {

// The gradient, offset and unit code of an element. Each may be absent.
Scaling ScaleAt(Xml node);

// How a file's menus show each variable, and under which conditions. Many files say it nowhere
// else.
class Menus {
 public:
  using ConditionReader = std::function<Condition(Xml)>;

  // Throws XmlError.
  Menus(Xml user_interface, ConditionReader read_condition);

  // Adds to the field the scales shown for any of `variable_ids`. `given` always holds for it.
  void Apply(std::span<const std::string_view> variable_ids, std::optional<Condition> given,
             Field& field) const;

 private:
  void Walk(std::string_view menu_id, std::vector<Condition>& conditions, int depth);

  ConditionReader read_condition_;
  std::map<std::string_view, Xml> menus_;
  std::map<std::pair<std::string_view, uint16_t>, std::vector<ConditionalScale>> shown_;
  size_t steps_ = 0;
};

}  // namespace sluice::iodd
