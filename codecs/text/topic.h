#pragma once

#include <cstddef>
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

}  // namespace sluice
