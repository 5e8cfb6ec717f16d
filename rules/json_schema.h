#pragma once

#include <memory>
#include <string>

#include <absl/status/statusor.h>

#include "rules/sql/value.h"

namespace valijson {
class Schema;
}

namespace sluice::rules {

// A JSON Schema of draft 4 or 7. Threads may share one.
class JsonSchema {
 public:
  static absl::StatusOr<std::shared_ptr<const JsonSchema>> Load(const std::string& path);

  // The place and cause of the first fault; empty if there is none.
  std::string FindFault(sql::Value document) const;

 private:
  std::shared_ptr<valijson::Schema> schema_;
};

}  // namespace sluice::rules
