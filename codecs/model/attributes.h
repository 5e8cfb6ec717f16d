#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace sluice {

// A fact about a device or an event, under the key that users see.
struct Attribute {
  std::string key;
  std::string json;

  friend bool operator==(const Attribute&, const Attribute&) = default;
};

using Attributes = std::vector<Attribute>;

// Adds `attribute`, in place of any that has its key.
inline void SetAttribute(Attributes& attributes, Attribute attribute) {
  const auto found = std::find_if(attributes.begin(), attributes.end(),
                                  [&](const Attribute& old) { return old.key == attribute.key; });
  if (found == attributes.end()) {
    attributes.push_back(std::move(attribute));
  } else {
    *found = std::move(attribute);
  }
}

// Empty if there is none.
inline std::string_view FindAttribute(const Attributes& attributes, std::string_view key) {
  for (const Attribute& attribute : attributes) {
    if (attribute.key == key) return attribute.json;
  }
  return {};
}

}  // namespace sluice
