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

// `read` calls its argument with each letter that is held.
template <typename Read>
absl::Status PrintLetters(const StateOptions& options, Read read) {
  constexpr size_t kShownBytes = 60;
  Table table({"ID", "HELD", "EXPIRES", "TOPIC", "PAYLOAD"});
  SLUICE_TRY(read([&](const DeviceId& device, const Letter& letter) {
    if (!IsSelected(options, device.text())) return;
    if (options.json) return fmt::print("{}\n", AsJson(device, letter));
    table.Add({std::to_string(letter.id), FormatTime(letter.held_at), FormatTime(letter.expires_at),
               letter.topic,
               letter.payload.substr(0, kShownBytes) +
                   (letter.payload.size() > kShownBytes ? "..." : "")});
  }));
  if (!options.json) table.Print();
  return absl::OkStatus();
}

absl::Status ListShared(const StateOptions& options, engine::SharedDatabase& database) {
  std::map<std::pair<int64_t, std::string>, engine::SharedLetter> by_age;
  for (int64_t revision = 0, before = -1; std::exchange(before, revision) != revision;) {
    for (engine::SharedLetter& row : database.ReadLetters(revision, INT64_MAX)) {
      const std::pair key(row.letter.id, std::string(row.device.text()));
      by_age[key] = std::move(row);
    }
  }
  return PrintLetters(options, [&](const auto& print) {
    for (const auto& [key, row] : by_age) {
      if (row.is_held) print(row.device, row.letter);
    }
    return absl::OkStatus();
  });
}

}  // namespace

int ListMail(const StateOptions& options) {
  if (!options.store_url.empty())
    return WithSharedDatabase(options, "",
                              [&](auto& database) { return ListShared(options, database); });
  return WithDatabase(options, [&](Database& database) {
    return PrintLetters(options, [&](const auto& print) {
      return database.ReadLetters(
          [&](const DeviceId& device, const Letter& letter, engine::LetterState state) {
            if (state != engine::LetterState::kCancelled) print(device, letter);
          });
    });
  });
}

int CancelMail(const StateOptions& options, const std::vector<int64_t>& ids) {
  const auto cancel = [&](auto& database) {
    return ChangeEach(ids, "cancelled",
                      "is not held: there is no such mail, it has been sent, or it is a cluster's "
                      "and needs --store",
                      [&](int64_t id) { return database.CancelLetter(id); });
  };
  return options.store_url.empty() ? WithDatabase(options, cancel)
                                   : WithSharedDatabase(options, "", cancel);
}

}  // namespace sluice::cli
