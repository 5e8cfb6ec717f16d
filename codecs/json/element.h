#pragma once

// Names a parsed JSON value without simdjson's large header. codecs/json/dom.h reads one.
namespace simdjson::dom {
class element;  // NOLINT(readability-identifier-naming)
}

namespace sluice::json {
using Element = simdjson::dom::element;
}
