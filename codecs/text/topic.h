#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace sluice {

constexpr size_t MaxTopicLevelSize(std::string_view text) { return text.size() * 3; }

// Writes `text` as one topic level, percent-encoding `%`, `/`, `+`, `#` and whatever MQTT bans
// from topics. Needs MaxTopicLevelSize(text) bytes; returns the end.
char* PutTopicLevel(char* out, std::string_view text);

std::string TopicLevel(std::string_view text);

// Whether `text` may stand in a published topic as it is. It may hold several levels.
bool IsLiteralTopic(std::string_view text);

// `text` with wildcards and whatever MQTT bans percent-encoded. Its levels stay levels.
std::string WithoutWildcards(std::string_view text);

inline bool IsUnder(std::string_view levels, std::string_view topic) {
  return topic.size() > levels.size() && topic[levels.size()] == '/' && topic.starts_with(levels);
}

bool IsTopicFilter(std::string_view text);

// As a subscription does: a filter that starts with a wildcard leaves out topics that start with
// '$'.
bool TopicMatches(std::string_view topic, std::string_view filter);

// Removes the first level and its '/', and gives it. After the last, `levels` is empty.
std::string_view TakeLevel(std::optional<std::string_view>& levels);

}  // namespace sluice
