#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include <pugixml.hpp>

// Reading XML by local names, since IODD 1.0.1 and 1.1 differ in namespace.
namespace sluice::iodd {

using Xml = pugi::xml_node;

struct XmlError : std::runtime_error {
  XmlError(Xml at, const std::string& cause);

  ptrdiff_t offset;
};

std::string_view LocalName(Xml node);

// Null if there is none.
Xml Child(Xml parent, std::string_view name);
std::vector<Xml> Children(Xml parent, std::string_view name);

// An attribute; empty if it is absent.
std::string_view TextAt(Xml node, std::string_view attribute);

// These throw XmlError for what is there but is not a number. `true` and `false` are 1 and 0.
std::optional<double> NumberAt(Xml node, std::string_view attribute);
int64_t IntegerAt(Xml node, std::string_view attribute, int64_t min, int64_t max);

}  // namespace sluice::iodd
