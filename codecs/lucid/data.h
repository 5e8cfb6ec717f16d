#pragma once

#include <cstddef>

#include <absl/status/status.h>

#include "codecs/json/element.h"
#include "codecs/model/readings.h"
#include "codecs/model/tolerance.h"

namespace sluice::lucid {

// Checks an UP/data message and adds a series for each valid block to `readings`, in one pass.
// Gives the first fault; after one for `schema`, the other blocks have still been read.
// `description`, which may be null, resolves names.
absl::Status ReadData(const json::Element& root, const Description* description, size_t max_samples,
                      Readings& readings, Tolerances& tolerances);

}  // namespace sluice::lucid
