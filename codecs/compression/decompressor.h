#pragma once

#include <cstddef>
#include <memory>
#include <string_view>

#include <absl/status/status.h>

#include "codecs/model/tolerance.h"
#include "codecs/text/buffer.h"

struct libdeflate_decompressor;

namespace sluice::compression {

// For one thread at a time.
class Decompressor {
 public:
  Decompressor();

  // Puts the contents of `payload`, which starts with '$', in the empty `out`. Gives up with a
  // `limit` refusal as soon as they would pass `limit` bytes.
  absl::Status Decompress(std::string_view payload, size_t limit, Buffer& out,
                          Tolerances& tolerances);

 private:
  absl::Status Gunzip(std::string_view input, size_t limit, Buffer& out, Tolerances& tolerances);
  absl::Status Inflate(std::string_view input, size_t limit, Buffer& out, Tolerances& tolerances);

  std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> deflate_;
};

}  // namespace sluice::compression
