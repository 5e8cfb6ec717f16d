#include "cli/state.h"

namespace sluice::cli {

int Forget(const StateOptions& options, const std::vector<std::string>& devices) {
  return ChangeEach(options, devices, "forgotten", "is not a known device",
                    [](engine::Database& database, const std::string& device) {
                      return database.RequestForgetting(DeviceId::Parse(device).value());
                    });
}

}  // namespace sluice::cli
