#include "codecs/model/device_id.h"

#include <algorithm>

#include "codecs/text/ascii.h"

namespace sluice {
namespace {

constexpr size_t kMaxSubinterfaceSize = 10;
constexpr size_t kMaxVendorSize = 10;

// Each byte as a lower-case hex digit, or 0.
constexpr std::array<char, 256> kLowerHex = [] {
  std::array<char, 256> table{};
  for (size_t i = 0; i < 128; ++i) {
    if (IsHexDigit(static_cast<char>(i))) table[i] = ToLower(static_cast<char>(i));
  }
  return table;
}();

}  // namespace

std::optional<DeviceId> DeviceId::FromUuid(std::string_view text) {
  constexpr std::string_view kForm = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
  if (text.size() != kUuidSize) return std::nullopt;
  DeviceId id;
  bool valid = true;
#pragma GCC unroll 36
  for (size_t i = 0; i < kUuidSize; ++i) {
    id.text_[i] = kForm[i] == '-' ? '-' : kLowerHex[static_cast<uint8_t>(text[i])];
    valid &= kForm[i] == '-' ? text[i] == '-' : id.text_[i] != 0;
  }
  if (!valid) return std::nullopt;
  id.size_ = kUuidSize;
  return id;
}

std::optional<DeviceId> DeviceId::FromUid(std::string_view text) {
  if (text.size() < kUidSize) return std::nullopt;
  const std::string_view uid = text.substr(0, kUidSize);
  const std::string_view suffix = text.substr(kUidSize);
  if (!std::all_of(uid.begin(), uid.end(), IsHexDigit)) return std::nullopt;
  if (!suffix.empty() &&
      (suffix[0] != '_' || suffix.size() == 1 || suffix.size() > 1 + kMaxSubinterfaceSize ||
       !std::all_of(suffix.begin() + 1, suffix.end(), IsAlphanumeric))) {
    return std::nullopt;
  }
  DeviceId id;
  std::copy(suffix.begin(), suffix.end(),
            std::transform(uid.begin(), uid.end(), id.text_.begin(), ToUpper));
  id.size_ = static_cast<uint8_t>(text.size());
  return id;
}

std::optional<DeviceId> DeviceId::Parse(std::string_view text) {
  return text.size() == kUuidSize ? FromUuid(text) : FromUid(text);
}

std::optional<DeviceId> DeviceId::FromIdentity(std::string_view identity) {
  if (identity.size() == kUuidSize) return FromUuid(identity);
  if (identity.size() < kUidSize) return std::nullopt;
  const std::string_view vendor = identity.substr(0, identity.size() - kUidSize);
  if (!vendor.empty() && (vendor.back() != '-' || vendor.size() > kMaxVendorSize + 1)) {
    return std::nullopt;
  }
  return FromUid(identity.substr(vendor.size()));
}

}  // namespace sluice
