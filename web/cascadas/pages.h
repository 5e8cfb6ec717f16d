#pragma once

#include <string>

#include "web/http.h"

namespace sluice::web {

// A file of a site's own HMI. `folder` is canonical, and nothing outside it or hidden is served.
Response ServePage(const std::string& folder, const std::string& name);

}  // namespace sluice::web
