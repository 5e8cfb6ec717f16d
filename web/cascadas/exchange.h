#pragma once

#include <optional>
#include <string>

#include "codecs/cascadas/request.h"
#include "codecs/json/writer.h"
#include "engine/interior.h"
#include "web/access.h"

namespace sluice::web {

// What is remembered of one client.
struct Session {
  struct Written {
    int msgid;
    std::optional<Setpoint> value;
    std::optional<cascadas::Error> error;
    Millis at;
  };

  Millis used_at = 0;
  std::optional<rules::ByName<std::string>> noc;  // each tag with the value last sent
  rules::ByName<Written> writes;                  // that the client may not know the outcome of
};

// Carries out a request, adds the members of its response to `out`, and gives its `stat`.
std::string_view Answer(const cascadas::Request& request, const Caller& caller,
                        const rules::CascadasOutput& output, Session& session,
                        engine::Interior& interior, json::Writer& out);

}  // namespace sluice::web
