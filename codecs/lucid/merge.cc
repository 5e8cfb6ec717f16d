#include <optional>
#include <string>
#include <vector>

#include <absl/container/flat_hash_map.h>

#include "codecs/json/dom.h"
#include "codecs/lucid/configuration.h"
#include "codecs/text/ascii.h"

namespace sluice::lucid {
namespace {

using json::Element;

// The old and the new version of something; either may be absent.
struct Versions {
  std::string_view key;
  std::optional<Element> base;
  std::optional<Element> update;
};

// Pairs old and new by identity, and keeps the order in which they first appeared.
class Pairing {
 public:
  Versions& operator[](const std::string& identity) {
    const auto entry = index_.try_emplace(identity, pairs_.size());
    if (entry.second) pairs_.emplace_back();
    return pairs_[entry.first->second];
  }

  const std::vector<Versions>& pairs() const { return pairs_; }

 private:
  std::vector<Versions> pairs_;
  absl::flat_hash_map<std::string, size_t> index_;
};

Pairing PairMembers(Element base, Element update) {
  Pairing pairing;
  for (const auto member : json::Object(base)) {
    pairing[std::string(member.key)] = {member.key, member.value};
  }
  for (const auto member : json::Object(update)) {
    Versions& versions = pairing[std::string(member.key)];
    versions = {member.key, versions.base, member.value};
  }
  return pairing;
}

// What tells one object of a list from the others.
std::string IdentityOf(std::string_view list, Element object) {
  if (list == "device") return "";
  const auto number = [&](std::string_view key) {
    return std::to_string(json::IntegerMember(object, key).value_or(-1)).append("/");
  };
  const auto text = [&](std::string_view key) {
    std::string value(json::Member<std::string_view>(object, key).value_or(""));
    std::transform(value.begin(), value.end(), value.begin(), ToLower);
    return value;
  };
  // A point's parent is its link and an extended point's is its source; both may change.
  if (list == "point") return number("num") + text("type");
  if (list == "extPoint") return number("num");
  return number("parent") + number("num") + text("parentType") + text("ParentType");
}

bool IsListOfObjects(const std::optional<Element>& value) {
  const auto items = value ? json::As<json::Array>(*value) : std::nullopt;
  if (!items) return false;
  for (const Element item : *items) {
    if (!item.is_object()) return false;
  }
  return true;
}

void WriteNewest(const Versions& versions, json::Writer& out) {
  json::Write(versions.update ? *versions.update : *versions.base, out);
}

void MergeList(const Versions& list, json::Writer& out) {
  Pairing objects;
  size_t repeats = 0;
  const auto add = [&](Element items, std::optional<Element> Versions::*side) {
    for (const Element item : json::Array(items)) {
      std::string identity = IdentityOf(list.key, item);
      // A second definition is kept as it is; changes go to the first.
      if (objects[identity].*side) identity += '#' + std::to_string(++repeats);
      objects[identity].*side = item;
    }
  };
  add(*list.base, &Versions::base);
  add(*list.update, &Versions::update);

  out.BeginArray();
  for (const Versions& object : objects.pairs()) {
    if (!object.base || !object.update) {
      WriteNewest(object, out);
      continue;
    }
    out.BeginObject();
    const Pairing fields = PairMembers(*object.base, *object.update);
    for (const Versions& field : fields.pairs()) WriteNewest(field, out.Key(field.key));
    out.EndObject();
  }
  out.EndArray();
}

}  // namespace

std::string MergeConfigurations(const Element& base, const Element& partial) {
  json::Writer out;
  out.BeginObject();
  const Pairing members = PairMembers(base, partial);
  for (const Versions& member : members.pairs()) {
    if (member.key == "full") {
      if (member.base) json::Write(*member.base, out.Key(member.key));
    } else if (IsListOfObjects(member.base) && IsListOfObjects(member.update)) {
      MergeList(member, out.Key(member.key));
    } else {
      WriteNewest(member, out.Key(member.key));
    }
  }
  return out.EndObject().Take();
}

}  // namespace sluice::lucid
