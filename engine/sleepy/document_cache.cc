#include "engine/sleepy/document_cache.h"

#include <stdexcept>

#include <openssl/sha.h>

namespace sluice::engine {

std::string DocumentCache::Pack(std::string_view text) {
  return compressor_.Compress(compression::Format::kDeflate, text);
}

std::string_view DocumentCache::Unpack(std::string_view packed) {
  constexpr size_t kAnySize = size_t{1} << 30;
  Tolerances ignored;
  unpacked_.Clear();
  if (!decompressor_.Decompress(packed, kAnySize, unpacked_, ignored).ok()) {
    throw std::logic_error("a cached document cannot be unpacked");
  }
  return unpacked_.view();
}

std::shared_ptr<const Profile> DocumentCache::Intern(std::string_view text,
                                                     lucid::SecurityLevels levels) {
  // A cryptographic hash, so that no device can pass its profile off as another's.
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  if (SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(),
             reinterpret_cast<unsigned char*>(digest.data())) == nullptr) {
    throw std::runtime_error("OpenSSL cannot compute SHA-256");
  }
  if (auto known = profiles_[digest].lock()) return known;
  return Intern(std::make_shared<const Profile>(Profile{digest, Pack(text), levels}));
}

std::shared_ptr<const Profile> DocumentCache::Intern(std::shared_ptr<const Profile> profile) {
  if (auto known = profiles_[profile->digest].lock()) return known;
  profiles_[profile->digest] = profile;
  if (profiles_.size() < sweep_at_size_) return profile;
  absl::erase_if(profiles_, [](const auto& entry) { return entry.second.expired(); });
  sweep_at_size_ = 64 + 2 * profiles_.size();
  return profile;
}

}  // namespace sluice::engine
