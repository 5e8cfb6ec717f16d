#include "codecs/model/device_id.h"

#include <algorithm>
#include <bit>

#include "codecs/text/ascii.h"

namespace sluice {
namespace {

constexpr size_t kMaxSubinterfaceSize = 10;
constexpr size_t kMaxVendorSize = 10;

using Lanes = uint8_t __attribute__((vector_size(16)));

Lanes Load(const char* bytes) {
  Lanes lanes;
  std::memcpy(&lanes, bytes, sizeof lanes);
  return lanes;
}

}  // namespace

// Sixteen bytes at a time, in three steps of which the last two overlap.
std::optional<DeviceId> DeviceId::FromUuid(std::string_view text) {
  constexpr const char* kForm = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
  std::optional<DeviceId> id;
  if (text.size() != kUuidSize) return id;
  id.emplace().size_ = kUuidSize;
  auto valid = Lanes{} == 0;
#pragma GCC unroll 3
  for (const size_t at : {0, 16, 20}) {
    const Lanes given = Load(text.data() + at);
    const Lanes lower = given | 0x20;
    valid &= Load(kForm + at) == '-' ? given == '-' : (given - '0' < 10) | (lower - 'a' < 6);
    std::memcpy(id->text_.data() + at, &lower, sizeof lower);
  }
  const auto halves = std::bit_cast<std::array<uint64_t, 2>>(valid);
  if ((halves[0] & halves[1]) != UINT64_MAX) id.reset();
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
