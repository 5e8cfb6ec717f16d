#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include <absl/status/status.h>

#include "codecs/compression/decompressor.h"
#include "codecs/json/element.h"
#include "codecs/model/tolerance.h"
#include "codecs/text/buffer.h"

namespace sluice::json {

// The instructions that the parser has chosen for this processor.
std::string ParserInstructions();

// Turns a payload, compressed or not, into a JSON tree. For one thread at a time. Once warm it
// does not allocate.
class Parser {
 public:
  // Arrays and objects may nest `max_depth` deep.
  explicit Parser(size_t max_depth);
  ~Parser();

  // A refusal for `compression`, `json` or `limit` says where the fault is.
  absl::Status Parse(std::string_view payload, size_t max_decompressed, Tolerances& tolerances);

  absl::Status Parse(std::string_view payload, size_t max_decompressed) {
    Tolerances ignored;
    return Parse(payload, max_decompressed, ignored);
  }

  // For text that Sluice wrote or has accepted before.
  absl::Status Parse(std::string_view payload);

  // Both hold until the next Parse or Trim. The text has no byte order mark or trailing NUL, and
  // is there even if it is not JSON, as long as it could be decompressed.
  const Element& root() const { return *root_; }
  std::string_view text() const { return text_; }

  // Gives back the memory that an unusually large payload needed.
  void Trim() {
    if (buffer_.capacity() > Buffer::kKeptCapacity) [[unlikely]] {
      Reset();
    }
  }

 private:
  struct Trees;

  void Reset();
  absl::Status ParseCarefully();

  size_t max_depth_;
  compression::Decompressor decompressor_;
  Buffer buffer_;
  std::string_view text_;
  std::unique_ptr<Trees> trees_;
  Element* root_ = nullptr;
};

}  // namespace sluice::json
