#include "cli/capture.h"

#include <iterator>

#include <absl/strings/escaping.h>

#include "codecs/compression/format.h"
#include "codecs/json/dom.h"
#include "codecs/model/fault.h"
#include "codecs/text/encoding.h"
#include "codecs/text/topic.h"
#include "codecs/text/utf8.h"

namespace sluice::cli {
namespace {

constexpr std::string_view kNoBreakSpace = "\u00A0";

std::string_view Trimmed(std::string_view text) {
  while (Consume(text, " ") || Consume(text, "\t") || Consume(text, kNoBreakSpace)) {
  }
  while (text.ends_with(' ') || text.ends_with('\t') || text.ends_with('\r') ||
         text.ends_with(kNoBreakSpace)) {
    text.remove_suffix(text.ends_with(kNoBreakSpace) ? kNoBreakSpace.size() : 1);
  }
  return text;
}

// How many more brackets `text` opens than it closes.
int OpenBrackets(std::string_view text) {
  int open = 0;
  bool in_string = false;
  for (size_t i = 0; i < text.size(); ++i) {
    if (in_string && text[i] == '\\') {
      ++i;
    } else if (text[i] == '"') {
      in_string = !in_string;
    } else if (!in_string) {
      open +=
          (text[i] == '{' || text[i] == '[' ? 1 : 0) - (text[i] == '}' || text[i] == ']' ? 1 : 0);
    }
  }
  return open;
}

bool ContinuesPayload(std::string_view line) {
  return line.empty() || std::string_view(" \t\r\"]}").find(line[0]) != std::string_view::npos;
}

}  // namespace

absl::Status CaptureReader::DecodeIfWide() {
  char start[4];
  input_->read(start, sizeof start);
  unread_.assign(start, static_cast<size_t>(input_->gcount()));
  if (!IsWideText(unread_)) {
    if (unread_.starts_with(kUtf8Bom)) unread_.erase(0, kUtf8Bom.size());
    return absl::OkStatus();
  }
  std::string bytes = std::exchange(unread_, "");
  bytes.append(std::istreambuf_iterator<char>(*input_), {});
  const absl::StatusOr<std::string> text = DecodeTextFile(bytes);
  decoded_.str(text.value_or(""));
  input_ = &decoded_;
  return text.status();
}

// A lone CR ends a line too, as old Macs save them.
bool CaptureReader::ReadLine(std::string& line) {
  if (next_line_) {
    line = *std::exchange(next_line_, std::nullopt);
    return true;
  }
  if (unread_.find('\n') == std::string::npos) {
    std::string rest;
    if (std::getline(*input_, rest)) unread_.append(rest).append("\n");
  }
  if (unread_.empty()) return false;
  const size_t end = std::min(unread_.find_first_of("\r\n"), unread_.size());
  line = unread_.substr(0, end);
  unread_.erase(0, end + (unread_.compare(end, 2, "\r\n") == 0 ? 2 : 1));
  ++line_number_;
  return true;
}

std::optional<absl::StatusOr<CapturedMessage>> CaptureReader::Next() {
  if (!std::exchange(started_, true)) {
    if (absl::Status status = DecodeIfWide(); !status.ok()) return status;
  }
  std::string line;
  do {
    if (!ReadLine(line)) return std::nullopt;
  } while (Trimmed(line).empty() || Trimmed(line).starts_with('#'));

  const size_t number = line_number_;
  absl::StatusOr<CapturedMessage> message =
      Trimmed(line).starts_with('{') ? FromJson(line) : FromText(line);
  if (message.ok() && (message->topic.empty() || !IsLiteralTopic(message->topic))) {
    message = absl::InvalidArgumentError(json::Excerpt(message->topic) + " is not a topic");
  }
  if (message.ok()) return message;
  return absl::InvalidArgumentError(fmt::format("line {}: {}", number, DetailOf(message.status())));
}

absl::StatusOr<CapturedMessage> CaptureReader::FromJson(const std::string& line) {
  SLUICE_TRY(parser_.Parse(FromNarrowText(line)));
  const json::Element root = parser_.root();
  const auto topic = json::Member<std::string_view>(root, "topic");
  if (!topic) return absl::InvalidArgumentError("the object has no topic");
  CapturedMessage message{
      .topic = std::string(*topic),
      .client = std::string(json::Member<std::string_view>(root, "client").value_or(""))};

  if (const auto base64 = json::Member<std::string_view>(root, "payload_base64")) {
    if (!absl::Base64Unescape(ToAbsl(*base64), &message.payload)) {
      return absl::InvalidArgumentError("payload_base64 is not base64");
    }
  } else if (const auto payload = json::Member<json::Element>(root, "payload")) {
    if (payload->is_string()) {
      message.payload = std::string_view(*payload);
    } else if (!payload->is_null()) {
      message.payload = json::ToText(*payload);
    }
  } else {
    return absl::InvalidArgumentError("the object has neither payload nor payload_base64");
  }

  if (const std::optional<int64_t> qos = json::IntegerMember(root, "qos")) {
    if (*qos < 0 || *qos > 2) return absl::InvalidArgumentError("qos must be 0, 1 or 2");
    // mosquitto_sub writes the flag as a number.
    const std::optional<bool> flag = json::Member<bool>(root, "retain");
    const std::optional<int64_t> number = json::IntegerMember(root, "retain");
    if (flag || number) message.qos = static_cast<int>(*qos);
    message.retain = flag.value_or(number.value_or(0) != 0);
  }
  return message;
}

absl::StatusOr<CapturedMessage> CaptureReader::FromText(const std::string& line) {
  // A topic may hold spaces, so a JSON payload is looked for before settling for the first one.
  const size_t space = line.find_first_of(" \t", line.find_first_not_of(" \t"));
  if (space == std::string::npos) {
    return absl::InvalidArgumentError(json::Excerpt(line) +
                                      " is not a topic followed by a payload");
  }
  if (compression::IsCompressed(std::string_view(line).substr(space + 1))) {
    return CapturedMessage{.topic = line.substr(0, space), .payload = line.substr(space + 1)};
  }
  const std::string text = FromNarrowText(line);
  size_t split = std::min(text.find(" : "), text.find(" {"));
  if (split == std::string::npos || text.find_first_of("{[\"") < split) split = space;
  std::string_view payload = Trimmed(std::string_view(text).substr(split));
  if (payload == ":" || payload.starts_with(": ")) payload = Trimmed(payload.substr(1));

  // mosquitto_sub -v shows an empty payload as "(null)", and a pretty-printed one as it is.
  CapturedMessage message{.topic = std::string(Trimmed(std::string_view(text).substr(0, split))),
                          .payload = std::string(payload == "(null)" ? "" : payload)};
  std::string more;
  for (int open = payload.starts_with('{') ? OpenBrackets(payload) : 0;
       open > 0 && ReadLine(more);) {
    if (!ContinuesPayload(more)) {
      next_line_ = std::move(more);
      break;
    }
    open += OpenBrackets(more);
    message.payload.append("\n").append(FromNarrowText(more));
  }
  return message;
}

}  // namespace sluice::cli
