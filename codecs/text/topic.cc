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

}  // namespace

char* PutTopicLevel(char* out, std::string_view text) {
  while (!text.empty()) {
    if (IsAlphanumeric(text[0])) {
      *out++ = text[0];
      text.remove_prefix(1);
      continue;
    }
    const CodePoint character = FirstCodePoint(text);
    const std::string_view bytes = text.substr(0, std::max<size_t>(character.size, 1));
    if (IsBannedFromTopics(character) || bytes == "%" || bytes == "/") {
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
