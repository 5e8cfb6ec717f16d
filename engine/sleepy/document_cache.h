#pragma once

#include <memory>
#include <string>
#include <string_view>

#include <absl/container/flat_hash_map.h>

#include "codecs/compression/compressor.h"
#include "codecs/compression/decompressor.h"
#include "engine/devices/device.h"

namespace sluice::engine {

// Keeps profiles and configurations small: they are most of what is known of a logger, and are
// seldom read. A packed document is a Lucid payload, so json::Parser reads it as it is.
class DocumentCache {
 public:
  std::string Pack(std::string_view text);

  // Valid until the next call.
  std::string_view Unpack(std::string_view packed);

  // One copy serves all devices whose profiles are equal.
  std::shared_ptr<const Profile> Intern(std::string_view text, lucid::SecurityLevels levels);
  std::shared_ptr<const Profile> Intern(std::shared_ptr<const Profile> profile);

 private:
  compression::Compressor compressor_{1};
  compression::Decompressor decompressor_;
  Buffer unpacked_;
  absl::flat_hash_map<std::string, std::weak_ptr<const Profile>> profiles_;
  size_t sweep_at_size_ = 64;
};

}  // namespace sluice::engine
