#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "codecs/cascadas/values.h"
#include "codecs/opcua/data_set_writer.h"
#include "codecs/pivot/datapoint.h"
#include "rules/pattern.h"

// The settings of the outputs other than JSON.
namespace sluice::rules {

template <typename Value>
using ByName = std::map<std::string, Value, std::less<>>;

// For each device, for each of its points.
template <typename Value>
using ByPoint = ByName<ByName<std::vector<Value>>>;

struct PivotOutput {
  int qos = 1;
  Millis select_timeout = 30 * kSecond;
  ByPoint<pivot::Datapoint> monitored;
  ByName<pivot::Datapoint> by_id;
};

struct OpcUaOutput {
  struct DeadbandEntry {
    std::optional<Pattern> device;
    std::optional<Pattern> point;
    opcua::Deadband deadband;

    bool operator==(const DeadbandEntry&) const = default;
  };

  std::string publisher = "sluice";
  std::string prefix = "opcua";
  opcua::Encoding encoding = opcua::Encoding::kCurrent;
  int qos = 1;
  std::vector<DeadbandEntry> deadbands;

  bool operator==(const OpcUaOutput&) const = default;
};

using Zones = std::set<std::string, std::less<>>;

inline constexpr std::string_view kDefaultZone = "default";

struct Tag {
  std::string name;
  DeviceId device;
  std::string point;
  Zones zones{std::string(kDefaultZone)};
  bool is_writable = false;
  std::optional<cascadas::Type> type;  // none: the point's own
  std::optional<double> min;
  std::optional<double> max;
};

struct CascadasOutput {
  std::string id = "Sluice";
  std::string client_version;
  std::string pages;  // a folder, or empty
  Zones zones{std::string(kDefaultZone)};
  ByName<Tag> tags;
  ByPoint<Tag> by_point;
};

// One who may use the HTTP listener. The patterns are of Cascadas tags and zones.
struct User {
  std::string password_hash;
  std::optional<Patterns> read;   // none: all
  std::optional<Patterns> zones;  // likewise
  Patterns write;
  Patterns acknowledge;
};

}  // namespace sluice::rules
