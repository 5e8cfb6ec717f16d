#include "codecs/text/topic.h"

#include <cstdint>

#include "codecs/text/ascii.h"
#include "codecs/text/buffer.h"
#include "codecs/text/utf8.h"

namespace sluice {
namespace {

bool IsBannedFromTopics(CodePoint character) {
  const char32_t c = character.value;
  const bool control = c < 0x20 || (c >= 0x7F && c <= 0x9F);
  const bool non_character = (c >= 0xFDD0 && c <= 0xFDEF) || (c & 0xFFFE) == 0xFFFE;
  return character.size == 0 || control || non_character || c == '+' || c == '#';
}

char* PutEncoded(char* out, std::string_view text, bool as_one_level) {
  while (!text.empty()) {
    if (IsAlphanumeric(text[0])) {
      *out++ = text[0];
      text.remove_prefix(1);
      continue;
    }
    const CodePoint character = FirstCodePoint(text);
    const std::string_view bytes = text.substr(0, std::max<size_t>(character.size, 1));
    if (IsBannedFromTopics(character) || (as_one_level && (bytes == "%" || bytes == "/"))) {
      for (const char byte : bytes) {
        *out++ = '%';
        *out++ = kHexDigits[static_cast<uint8_t>(byte) >> 4];
        *out++ = kHexDigits[byte & 0x0F];
      }
    } else {
      out = Put(out, bytes);
    }
    text.remove_prefix(bytes.size());
  }
  return out;
}

}  // namespace

char* PutTopicLevel(char* out, std::string_view text) { return PutEncoded(out, text, true); }

std::string WithoutWildcards(std::string_view text) {
  std::string levels(MaxTopicLevelSize(text), '\0');
  levels.resize(static_cast<size_t>(PutEncoded(levels.data(), text, false) - levels.data()));
  return levels;
}

std::string_view TakeLevel(std::optional<std::string_view>& levels) {
  const std::string_view all = *levels;
  const size_t slash = all.find('/');
  levels = slash == std::string_view::npos ? std::nullopt : std::optional(all.substr(slash + 1));
  return all.substr(0, slash);
}

bool IsTopicFilter(std::string_view text) {
  for (std::optional rest = text; rest;) {
    const std::string_view level = TakeLevel(rest);
    if (level == "#" ? rest.has_value() : level != "+" && !IsLiteralTopic(level)) return false;
  }
  return !text.empty();
}

bool TopicMatches(std::string_view topic, std::string_view filter) {
  if (topic.starts_with('$') && !filter.starts_with('$')) return false;
  std::optional levels = topic;
  for (std::optional rest = filter; rest;) {
    const std::string_view wanted = TakeLevel(rest);
    if (wanted == "#") return true;
    if (!levels || (TakeLevel(levels) != wanted && wanted != "+")) return false;
  }
  return !levels;
}

std::string TopicLevel(std::string_view text) {
  std::string level(MaxTopicLevelSize(text), '\0');
  level.resize(static_cast<size_t>(PutTopicLevel(level.data(), text) - level.data()));
  return level;
}

bool IsLiteralTopic(std::string_view text) {
  while (!text.empty()) {
    const CodePoint character = FirstCodePoint(text);
    if (IsBannedFromTopics(character)) return false;
    text.remove_prefix(character.size);
  }
  return true;
}

}  // namespace sluice
