#pragma once

#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "rules/settings.h"
#include "web/http.h"

namespace sluice::web {

struct Caller {
  bool MayRead(std::string_view tag) const {
    return user == nullptr || !user->read || rules::MatchesAny(*user->read, tag);
  }
  bool MaySee(std::string_view zone) const {
    return user == nullptr || !user->zones || rules::MatchesAny(*user->zones, zone);
  }
  bool MayWrite(std::string_view tag) const {
    return user != nullptr && rules::MatchesAny(user->write, tag);
  }
  bool MayAcknowledge(std::string_view tag) const {
    return user != nullptr && rules::MatchesAny(user->acknowledge, tag);
  }
  bool sees_everything() const { return user == nullptr || (!user->read && !user->zones); }

  std::string name;
  const rules::User* user = nullptr;  // null: someone on loopback, who may only read
};

// Whether a browser says that another site's page made the request.
bool IsFromAnotherSite(const Request& request);

Response Challenge();

// Safe on any thread.
class Doorkeeper {
 public:
  // Nothing if the credentials are wrong, or are needed and absent. The caller points into
  // `settings`.
  std::optional<Caller> Identify(const Request& request, const rules::Settings& settings);

 private:
  bool Matches(const std::string& password, const std::string& hash);

  std::mutex mutex_;
  // A page polls, and a good hash is slow. These are digests of pairs that have matched.
  std::set<std::string> verified_;
  std::mutex hashing_;
};

}  // namespace sluice::web
