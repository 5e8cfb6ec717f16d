#pragma once

#include "codecs/model/attributes.h"
#include "codecs/model/readings.h"

namespace sluice::emqtt {

// The text of each of IO-Link's identification indices, 16 to 24, that `readings` holds.
Attributes ReadIdentification(const Readings& readings);

}  // namespace sluice::emqtt
