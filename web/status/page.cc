#include "web/status/page.h"

namespace sluice::web {

std::optional<Response> StatusPageFile(std::string_view path) {
  constexpr std::pair<std::string_view, std::string_view> kFiles[] = {
#include "page_files.inc"
  };
  for (const auto& [name, text] : kFiles) {
    if (name != (path == "/" ? "/index.html" : path)) continue;
    // Even if a device's text were ever taken for markup, it could run and fetch nothing.
    return Response{200,
                    std::string(text),
                    ContentTypeOf(name),
                    {{"Content-Security-Policy", "default-src 'self'; base-uri 'none'"}}};
  }
  return std::nullopt;
}

}  // namespace sluice::web
