#pragma once

#include <unistd.h>

#include <cerrno>

#include "cli/commands.h"
#include "engine/store/database.h"

namespace sluice::cli {

// Runs `command` on the broker's database, which may be in use. It returns an absl::Status.
template <typename Command>
int WithDatabase(const StateOptions& options, Command command) {
  if (options.state_dir.empty() ||
      (access((options.state_dir + "/sluice.db").c_str(), F_OK) != 0 && errno == ENOENT)) {
    return Fail(fmt::format(
        "there is no sluice.db in {}; give the broker's plugin_opt_state_dir with --state-dir",
        options.state_dir));
  }
  const auto database = engine::Database::Open(options.state_dir, engine::Database::User::kCommand);
  const absl::Status status = database.ok() ? command(**database) : database.status();
  return status.ok() ? kSuccess : Fail(status);
}

// Applies `change` to each item; one that it does not find fails the command but not the others.
template <typename Items, typename Change>
int ChangeEach(const StateOptions& options, const Items& items, std::string_view done,
               std::string_view not_found, Change change) {
  int missing = kSuccess;
  const int status = WithDatabase(options, [&](engine::Database& database) {
    for (const auto& item : items) {
      const absl::StatusOr<bool> found = change(database, item);
      SLUICE_TRY(found.status());
      if (*found) {
        fmt::print("{} {}\n", item, done);
      } else {
        missing = Fail(fmt::format("{} {}", item, not_found));
      }
    }
    return absl::OkStatus();
  });
  return status != kSuccess ? status : missing;
}

inline bool IsSelected(const StateOptions& options, std::string_view device) {
  return options.device.empty() || options.device == device;
}

}  // namespace sluice::cli
