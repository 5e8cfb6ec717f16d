#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

// The MQTT 5 properties of a message, by their numbers in that standard.
namespace sluice {

inline constexpr uint8_t kPayloadFormat = 1;
inline constexpr uint8_t kMessageExpiry = 2;
inline constexpr uint8_t kContentType = 3;
inline constexpr uint8_t kResponseTopic = 8;
inline constexpr uint8_t kCorrelationData = 9;
inline constexpr uint8_t kUserProperty = 38;

// All but the user property, with the names that rules know them by.
inline constexpr std::pair<uint8_t, std::string_view> kMessageProperties[] = {
    {kPayloadFormat, "Payload-Format-Indicator"},
    {kMessageExpiry, "Message-Expiry-Interval"},
    {kContentType, "Content-Type"},
    {kResponseTopic, "Response-Topic"},
    {kCorrelationData, "Correlation-Data"}};

// A list of properties is packed as, for each: its number, then its name and its value as text,
// each after its length in two bytes. Neither may be longer than that allows.
inline void PackProperty(uint8_t id, std::string_view name, std::string_view value,
                         std::string& packed) {
  packed += static_cast<char>(id);
  for (const std::string_view text : {name, value}) {
    packed += {static_cast<char>(text.size() >> 8), static_cast<char>(text.size())};
    packed += text;
  }
}

// Calls `visit(id, name, value)` for each.
template <typename Visitor>
void UnpackProperties(std::string_view packed, Visitor visit) {
  const auto take = [&](size_t size) {
    const std::string_view bytes = packed.substr(0, size);
    packed.remove_prefix(bytes.size());
    return bytes;
  };
  const auto take_text = [&] {
    const std::string_view size = take(2);
    return size.size() < 2 ? ""
                           : take(static_cast<size_t>((size[0] & 0xFF) << 8 | (size[1] & 0xFF)));
  };
  while (!packed.empty()) {
    const auto id = static_cast<uint8_t>(take(1)[0]);
    const std::string_view name = take_text();
    visit(id, name, take_text());
  }
}

}  // namespace sluice
