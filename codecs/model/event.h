#pragma once

#include <string>
#include <string_view>

#include "codecs/model/attributes.h"
#include "codecs/model/sample.h"

namespace sluice {

struct Event {
  Millis ts = 0;
  std::string code;       // as JSON: a device's number, or the name of one of Sluice's own events
  std::string_view mode;  // static text: "appears", "disappears" or "singleshot"
  std::string_view type;  // static text: "notification", "warning", "error", or empty
  Attributes details;
};

}  // namespace sluice
