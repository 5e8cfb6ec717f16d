#pragma once

#include <absl/status/status.h>

#include "codecs/json/element.h"
#include "codecs/model/description.h"
#include "codecs/model/tolerance.h"

// Checks of the DOWN messages that name points. `description`, which may be null, resolves names.
namespace sluice::lucid {

absl::Status CheckControl(const json::Element& root, const Description* description,
                          Tolerances& tolerances);
absl::Status CheckOverride(const json::Element& root, const Description* description,
                           Tolerances& tolerances);
absl::Status CheckGetData(const json::Element& root, Tolerances& tolerances);

}  // namespace sluice::lucid
