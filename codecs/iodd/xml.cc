#include "codecs/iodd/xml.h"

#include <cmath>

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <fmt/core.h>

#include "codecs/json/writer.h"
#include "codecs/text/ascii.h"

namespace sluice::iodd {
namespace {

std::string_view WithoutPrefix(std::string_view name) { return name.substr(name.find(':') + 1); }

}  // namespace

XmlError::XmlError(Xml at, const std::string& cause)
    : std::runtime_error(fmt::format("{} {}", LocalName(at), cause)), offset(at.offset_debug()) {}

std::string_view LocalName(Xml node) { return WithoutPrefix(node.name()); }

Xml Child(Xml parent, std::string_view name) {
  return parent.find_child([&](Xml child) { return LocalName(child) == name; });
}

std::vector<Xml> Children(Xml parent, std::string_view name) {
  std::vector<Xml> found;
  for (const Xml child : parent) {
    if (LocalName(child) == name) found.push_back(child);
  }
  return found;
}

std::string_view TextAt(Xml node, std::string_view attribute) {
  const auto found = node.find_attribute(
      [&](pugi::xml_attribute each) { return WithoutPrefix(each.name()) == attribute; });
  return ToStd(absl::StripAsciiWhitespace(found.value()));
}

std::optional<double> NumberAt(Xml node, std::string_view attribute) {
  const std::string_view text = TextAt(node, attribute);
  if (text.empty()) return std::nullopt;
  if (text == "true" || text == "false") return text == "true" ? 1 : 0;
  double number = 0;
  if (absl::SimpleAtod(ToAbsl(text), &number)) return number;
  throw XmlError(node,
                 fmt::format("has {}={}, which is not a number", attribute, json::Excerpt(text)));
}

int64_t IntegerAt(Xml node, std::string_view attribute, int64_t min, int64_t max) {
  const std::optional<double> number = NumberAt(node, attribute);
  if (!number) throw XmlError(node, fmt::format("has no {}", attribute));
  if (!(*number >= static_cast<double>(min) && *number <= static_cast<double>(max)) ||
      std::trunc(*number) != *number) {
    throw XmlError(node, fmt::format("has {}={}, which must be from {} to {}", attribute,
                                     json::Excerpt(TextAt(node, attribute)), min, max));
  }
  return static_cast<int64_t>(*number);
}

}  // namespace sluice::iodd
