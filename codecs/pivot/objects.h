#pragma once

#include <optional>
#include <string>

#include <absl/status/statusor.h>

#include "codecs/json/element.h"
#include "codecs/model/description.h"
#include "codecs/model/sample.h"
#include "codecs/model/setpoint.h"
#include "codecs/pivot/datapoint.h"
#include "codecs/text/buffer.h"

namespace sluice::pivot {

// IEC 60870-5 causes of transmission.
enum Cause : int {
  kPeriodic = 1,
  kSpontaneous = 3,
  kActivation = 6,
  kActivationConfirmed = 7,
  kDeactivation = 8,
  kDeactivationConfirmed = 9,
  kActivationEnded = 10,
  kInterrogated = 20,
  kUnknownType = 44,
  kUnknownAddress = 47,
};

// Appends the GTIM or GTIS of a sample. `info` may be null.
void WriteReading(const Datapoint& datapoint, const PointInfo* info, const Sample& sample,
                  Buffer& buffer);

// For a transient signal that is on: appends the "off" that follows it.
bool NeedsReturnToOff(const Datapoint& datapoint, const PointInfo* info, const Sample& sample);
void WriteReturnToOff(const Datapoint& datapoint, const Sample& sample, Buffer& buffer);

// A GTIC as it was received.
struct Control {
  std::string id;
  std::string class_name;         // as it was spelt
  std::optional<Class> type;      // none if that is no control class that Sluice has
  std::optional<Setpoint> value;  // none if ctlVal does not suit the class
  bool is_select = false;
  bool is_cancel = false;
  bool is_test = false;
  bool needs_select = false;
  bool wants_termination = false;
};

absl::StatusOr<Control> ReadControl(const json::Element& root);

std::string ConfirmationMessage(const Control& control, Cause cause, bool is_positive, Millis now);

}  // namespace sluice::pivot
