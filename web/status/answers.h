#pragma once

#include "codecs/json/writer.h"
#include "engine/engine.h"
#include "engine/interior.h"
#include "web/http.h"

// What the routes of the API share.
namespace sluice::web {

inline Response ApiError(int status, std::string_view cause) {
  return {status, json::Writer().BeginObject().Key("error").String(cause).EndObject().Take(),
          kJson};
}

inline Response BrokerIsBusy() { return ApiError(503, "the broker did not answer in time"); }

// The object whose members `write` gives, on the broker's thread.
template <typename Write>
Response ObjectFromVisit(engine::Engine& engine, Write write) {
  json::Writer out;
  out.BeginObject();
  if (!engine.Visit([&](engine::Interior& interior) { write(interior, out); }))
    return BrokerIsBusy();
  return {200, out.EndObject().Take(), kJson};
}

Response ListDevices(engine::Engine& engine, const Request& request);
Response ShowDevice(engine::Engine& engine, std::string_view id);

}  // namespace sluice::web
