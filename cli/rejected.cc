#include "cli/state.h"
#include "cli/table.h"
#include "codecs/json/dom.h"
#include "codecs/json/parser.h"

namespace sluice::cli {

int ListRejected(const StateOptions& options) {
  return WithDatabase(options, [&](engine::Database& database) {
    Table table({"TIME", "REASON", "CLIENT", "TOPIC", "DETAIL"});
    json::Parser parser(8);
    SLUICE_TRY(database.ReadDeadLetters([&](const engine::DeadLetter& letter) {
      if (!IsSelected(options, letter.device)) return;
      if (options.json) return fmt::print("{}\n", letter.json);
      const bool readable = parser.Parse(letter.json).ok();
      const auto field = [&](std::string_view key) {
        return std::string(
            readable ? json::Member<std::string_view>(parser.root(), key).value_or("") : "?");
      };
      table.Add({FormatTime(letter.ts), field("reason"), field("client"), field("topic"),
                 field("detail")});
    }));
    if (!options.json) table.Print();
    return absl::OkStatus();
  });
}

}  // namespace sluice::cli
