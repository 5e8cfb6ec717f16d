#include "codecs/compression/compressor.h"

#include <new>

#include <brotli/encode.h>
#include <libdeflate.h>

namespace sluice::compression {

Compressor::Compressor(int level)
    : level_(level), deflate_(libdeflate_alloc_compressor(level), libdeflate_free_compressor) {
  if (deflate_ == nullptr) throw std::bad_alloc();
}

std::string Compressor::Compress(Format format, std::string_view text) {
  size_t size = format == Format::kBrotli
                    ? BrotliEncoderMaxCompressedSize(text.size())
                    : libdeflate_gzip_compress_bound(deflate_.get(), text.size());
  std::string payload = {'$', static_cast<char>(format)};
  payload.resize(2 + size);
  char* out = payload.data() + 2;
  switch (format) {
    case Format::kGzip:
      size = libdeflate_gzip_compress(deflate_.get(), text.data(), text.size(), out, size);
      break;
    case Format::kDeflate:
      size = libdeflate_deflate_compress(deflate_.get(), text.data(), text.size(), out, size);
      break;
    case Format::kBrotli:
      // With room for the worst case, only a lack of memory can fail.
      if (BrotliEncoderCompress(level_, BROTLI_DEFAULT_WINDOW, BROTLI_MODE_TEXT, text.size(),
                                reinterpret_cast<const uint8_t*>(text.data()), &size,
                                reinterpret_cast<uint8_t*>(out)) == BROTLI_FALSE) {
        throw std::bad_alloc();
      }
      break;
  }
  payload.resize(2 + size);
  payload.shrink_to_fit();
  return payload;
}

std::string Compressor::Zlib(std::string_view text) {
  std::string out(libdeflate_zlib_compress_bound(deflate_.get(), text.size()), '\0');
  out.resize(
      libdeflate_zlib_compress(deflate_.get(), text.data(), text.size(), out.data(), out.size()));
  return out;
}

}  // namespace sluice::compression
