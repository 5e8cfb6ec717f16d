#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

#include "codecs/json/writer.h"
#include "codecs/text/ascii.h"

namespace sluice::json {

// Where a value is in its document, as a chain through the callers' stack frames. It costs nothing
// until an error prints it. The parent and the key must outlive it.
class Place {
 public:
  Place() = default;
  Place(const Place& parent, std::string_view key) : parent_(&parent), key_(key) {}
  Place(const Place& parent, size_t index) : parent_(&parent), index_(index) {}

  // Like `p[2].ts`.
  [[gnu::cold, gnu::noinline]] std::string ToString() const {
    return parent_ == nullptr ? "the payload" : Path();
  }

 private:
  static constexpr size_t kNoIndex = SIZE_MAX;

  std::string Path() const {
    if (parent_ == nullptr) return "";
    std::string path = parent_->Path();
    if (index_ != kNoIndex) return path + '[' + std::to_string(index_) + ']';
    if (!path.empty()) path += '.';
    const bool plain =
        !key_.empty() && key_.size() <= 32 && std::all_of(key_.begin(), key_.end(), IsAlphanumeric);
    return path + (plain ? std::string(key_) : Excerpt(key_));
  }

  const Place* parent_ = nullptr;
  std::string_view key_;
  size_t index_ = kNoIndex;
};

}  // namespace sluice::json
