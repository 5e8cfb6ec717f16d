#include <absl/strings/escaping.h>

#include "cli/state.h"
#include "cli/table.h"
#include "codecs/json/writer.h"
#include "codecs/text/utf8.h"

namespace sluice::cli {
namespace {

using engine::Database;
using engine::Letter;

std::string AsJson(const DeviceId& device, const Letter& letter) {
  json::Writer out;
  out.BeginObject().Key("id").Integer(letter.id).Key("device").String(device.text());
  out.Key("topic").String(letter.topic).Key("qos").Integer(letter.qos);
  out.Key("held_at").Integer(letter.held_at).Key("expires_at").Integer(letter.expires_at);
  if (IsUtf8(letter.payload)) {
    out.Key("payload").String(letter.payload);
  } else {
    out.Key("payload_base64").String(absl::Base64Escape(letter.payload));
  }
  return out.EndObject().Take();
}

}  // namespace

int ListMail(const StateOptions& options) {
  return WithDatabase(options, [&](Database& database) {
    constexpr size_t kShownBytes = 60;
    Table table({"ID", "HELD", "EXPIRES", "TOPIC", "PAYLOAD"});
    SLUICE_TRY(database.ReadLetters(
        [&](const DeviceId& device, const Letter& letter, engine::LetterState state) {
          if (state == engine::LetterState::kCancelled || !IsSelected(options, device.text()))
            return;
          if (options.json) return fmt::print("{}\n", AsJson(device, letter));
          table.Add({std::to_string(letter.id), FormatTime(letter.held_at),
                     FormatTime(letter.expires_at), letter.topic,
                     letter.payload.substr(0, kShownBytes) +
                         (letter.payload.size() > kShownBytes ? "..." : "")});
        }));
    if (!options.json) table.Print();
    return absl::OkStatus();
  });
}

int CancelMail(const StateOptions& options, const std::vector<int64_t>& ids) {
  return ChangeEach(options, ids, "cancelled",
                    "is not held: there is no such mail, or it has been sent",
                    [](Database& database, int64_t id) { return database.CancelLetter(id); });
}

}  // namespace sluice::cli
