#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>

namespace sluice {

enum class Protocol : uint8_t { kLucid, kEmqtt };

inline constexpr std::array<std::string_view, 2> kProtocolNames = {"lucid", "emqtt"};

// From the device, or to it.
enum class Direction : uint8_t { kUp, kDown };

// A device's id in its standard spelling: a lower-case UUID, or an upper-case UID with an optional
// "_<subinterface>". It needs no escaping in topics or JSON.
class DeviceId {
 public:
  static constexpr size_t kUuidSize = 36;
  static constexpr size_t kUidSize = 12;

  // Each accepts either letter case.
  static std::optional<DeviceId> FromUuid(std::string_view text);
  static std::optional<DeviceId> FromUid(std::string_view text);
  static std::optional<DeviceId> Parse(std::string_view text);

  // The unit that a client's identity names: a UUID, a UID or "<Vendor>-<UID>".
  static std::optional<DeviceId> FromIdentity(std::string_view identity);

  std::string_view text() const { return {text_.data(), size_}; }
  Protocol protocol() const { return size_ == kUuidSize ? Protocol::kLucid : Protocol::kEmqtt; }
  std::string_view protocol_name() const { return kProtocolNames[static_cast<size_t>(protocol())]; }

  // The same at a cursor, faster. PutText overwrites kUuidSize bytes whatever its length.
  char* PutText(char* out) const {
    return static_cast<char*>(std::memcpy(out, text_.data(), kUuidSize)) + size_;
  }
  char* PutProtocolName(char* out) const {
    constexpr size_t kSize = kProtocolNames[0].size();
    static_assert(kProtocolNames.size() == 2 && kProtocolNames[1].size() == kSize);
    return static_cast<char*>(std::memcpy(out, protocol_name().data(), kSize)) + kSize;
  }

  // Empty for a logger and for a plug itself.
  std::string_view subinterface() const {
    return size_ > kUidSize && size_ < kUuidSize ? text().substr(kUidSize + 1) : std::string_view();
  }

  // What makes the connection: a subinterface's plug, or else the device itself.
  DeviceId unit() const {
    DeviceId unit = *this;
    if (!subinterface().empty()) unit.size_ = kUidSize;
    return unit;
  }

  friend bool operator==(const DeviceId& a, const DeviceId& b) { return a.text() == b.text(); }

 private:
  std::array<char, kUuidSize> text_{};
  uint8_t size_ = 0;
};

}  // namespace sluice
