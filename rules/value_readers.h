#pragma once

#include <optional>
#include <string>
#include <vector>

#include "codecs/model/description.h"
#include "codecs/text/topic.h"
#include "rules/yaml_node.h"

// For Section::Read. Each complains, and gives nothing, if the node is not what it reads.
namespace sluice::rules {

inline std::optional<std::string> Text(const Node& node) { return node.Text(); }
inline std::optional<double> Number(const Node& node) { return node.Number(); }
inline std::optional<bool> Flag(const Node& node) { return node.Bool(); }
inline std::optional<Millis> Duration(const Node& node) { return node.Duration(); }

inline auto Whole(int64_t min, int64_t max) {
  return [=](const Node& node) { return node.Integer(min, max); };
}

inline auto Bytes(size_t max) {
  return [=](const Node& node) { return node.Size(max); };
}

// The names are in the order of the enumeration that they are read into.
inline auto OneOf(std::vector<std::string_view> names) {
  return [names = std::move(names)](const Node& node) { return node.Choice(names); };
}

inline std::optional<Millis> FiniteDuration(const Node& node) {
  const std::optional<Millis> duration = node.Duration();
  if (duration != kNever) return duration;
  node.Complain("cannot be never");
  return std::nullopt;
}

inline std::optional<Millis> PositiveDuration(const Node& node) {
  const std::optional<Millis> duration = node.Duration();
  if (duration != 0) return duration;
  node.Complain("must be longer than 0, or never");
  return std::nullopt;
}

inline std::optional<Millis> Timeout(const Node& node) {
  const std::optional<Millis> duration = node.Duration();
  if (!duration || (*duration > 0 && *duration <= kDay)) return duration;
  node.Complain("must be from 1ms to 1d");
  return std::nullopt;
}

inline std::optional<std::string> Label(const Node& node) {
  std::optional<std::string> text = node.Text();
  if (!text || text->size() <= kMaxLabelSize) return text;
  node.Complain("may have at most " + std::to_string(kMaxLabelSize) + " bytes");
  return std::nullopt;
}

// Relative to the rule file that names it.
inline std::optional<std::string> Path(const Node& node) {
  std::optional<std::string> path = node.Text();
  if (!path || path->starts_with('/')) return path;
  return node.file().substr(0, node.file().rfind('/') + 1) + *path;
}

inline std::optional<Patterns> NamePatterns(const Node& node) {
  Patterns patterns;
  for (const Node& item : node.Items()) {
    if (auto pattern = item.ToPattern(Pattern::Case::kSensitive)) patterns.push_back(*pattern);
  }
  return patterns;
}

inline std::optional<std::string> TopicLevels(const Node& node) {
  std::optional<std::string> text = node.Text();
  if (!text) return text;
  if (text->ends_with('/')) text->pop_back();
  if (IsLiteralTopic(*text) && !text->starts_with('$') && text->size() <= 1024) return text;
  node.Complain("must be plain topic levels: no wildcard, control character or leading $");
  return std::nullopt;
}

inline std::optional<std::string> Root(const Node& node) {
  std::optional<std::string> root = TopicLevels(node);
  if (root != "" && root != "eMQTT") return root;
  node.Complain("cannot be empty or eMQTT");
  return std::nullopt;
}

inline std::optional<Pattern> NamePattern(const Node& node) {
  return node.ToPattern(Pattern::Case::kSensitive);
}

inline std::optional<Pattern> DevicePattern(const Node& node) {
  return node.ToPattern(Pattern::Case::kInsensitive);
}

}  // namespace sluice::rules
