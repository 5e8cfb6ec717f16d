#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "codecs/compression/format.h"

struct libdeflate_compressor;

namespace sluice::compression {

// For one thread at a time.
class Compressor {
 public:
  // `level` runs from 1, the fastest, to 9.
  explicit Compressor(int level);

  // A Lucid payload: the format's prefix, then the compressed `text`.
  std::string Compress(Format format, std::string_view text);

  // With no prefix; Lucid has no such format.
  std::string Zlib(std::string_view text);

 private:
  int level_;
  std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> deflate_;
};

}  // namespace sluice::compression
