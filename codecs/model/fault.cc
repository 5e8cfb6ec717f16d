#include "codecs/model/fault.h"

#include <string>

#include <absl/strings/cord.h>

namespace sluice {
namespace {

constexpr absl::string_view kFaultKey = "sluice/fault";

}  // namespace

absl::Status FormatRefusal(Fault fault, fmt::string_view format, fmt::format_args arguments) {
  absl::Status status = absl::InvalidArgumentError(fmt::vformat(format, arguments));
  status.SetPayload(kFaultKey, absl::Cord(std::string(1, static_cast<char>(fault))));
  return status;
}

Fault FaultOf(const absl::Status& status) {
  const auto payload = status.GetPayload(kFaultKey);
  return payload ? static_cast<Fault>((*payload)[0]) : Fault::kLimit;
}

}  // namespace sluice
