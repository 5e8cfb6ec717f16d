#pragma once

#include <optional>
#include <string>
#include <variant>

#include "engine/interior.h"
#include "web/access.h"

namespace sluice::web {

// The address tags as one caller sees them.
class TagTable {
 public:
  using Error = cascadas::Error;
  enum class Access : uint8_t { kRead, kWrite };

  TagTable(const rules::CascadasOutput& output, const Caller& caller, engine::Interior& interior)
      : output_(output), caller_(caller), interior_(interior) {}

  std::optional<Error> Check(const std::string& name, Access access) const;

  // For a tag that passes Check. Nothing if its point has not shown a type yet.
  std::optional<cascadas::Type> TypeOf(const std::string& name) const;

  // A value is JSON.
  std::variant<std::string, Error> Read(const std::string& name) const;
  std::optional<Error> Write(const std::string& name, const std::optional<Setpoint>& given) const;

 private:
  std::string ReadReserved(std::string_view name) const;

  const rules::CascadasOutput& output_;
  const Caller& caller_;
  engine::Interior& interior_;
};

}  // namespace sluice::web
