#pragma once

#include <cstddef>
#include <istream>
#include <optional>
#include <sstream>
#include <string>

#include <absl/status/statusor.h>

#include "codecs/json/parser.h"

namespace sluice::cli {

struct CapturedMessage {
  std::string topic;
  std::string payload;
  std::string client;
  std::optional<int> qos;  // if there, so is `retain`
  bool retain = false;
};

// Reads `topic payload`, `topic : payload` and JSON Lines, in any mix and as any editor saves them.
class CaptureReader {
 public:
  explicit CaptureReader(std::istream& input) : input_(&input) {}

  // Nothing at the end. After an error, which names the line, reading can go on.
  std::optional<absl::StatusOr<CapturedMessage>> Next();

 private:
  absl::Status DecodeIfWide();
  bool ReadLine(std::string& line);
  absl::StatusOr<CapturedMessage> FromJson(const std::string& line);
  absl::StatusOr<CapturedMessage> FromText(const std::string& line);

  std::istream* input_;
  std::istringstream decoded_;
  std::string unread_;  // the first bytes, which were taken to tell the encoding
  std::optional<std::string> next_line_;
  bool started_ = false;
  size_t line_number_ = 0;
  json::Parser parser_{512};
};

}  // namespace sluice::cli
