#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <absl/status/statusor.h>

#include "codecs/model/setpoint.h"

// Cascadas 0.9.2.
namespace sluice::cascadas {

// For each list of a request.
inline constexpr size_t kMaxTags = 2000;

using Tags = std::vector<std::string>;

// For `events` and `alarmhistory`.
struct LogQuery {
  int64_t serial = 0;
  int64_t max = 50;
  Tags zones;
};

// For `readable` and `writable`: each tag with the type that the client expects. A client that
// sends a plain list expects none, and is told the types.
struct Verification {
  std::vector<std::pair<std::string, std::string>> tags;
  bool asks_for_types = false;
};

struct Request {
  std::string id;
  std::optional<int> msgid;
  std::optional<Tags> read;
  std::optional<Tags> readnoc;
  std::vector<std::pair<std::string, std::optional<Setpoint>>> write;
  std::optional<Verification> readable;
  std::optional<Verification> writable;
  std::optional<LogQuery> events;
  std::optional<Tags> alarms;
  Tags alarmack;
  std::optional<LogQuery> alarmhistory;
  bool has_bad_command = false;  // one whose data has the wrong shape; the others still count
};

// An error is a `protocolerror`.
absl::StatusOr<Request> ReadRequest(std::string_view text);

}  // namespace sluice::cascadas
