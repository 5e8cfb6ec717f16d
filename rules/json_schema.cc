#include "rules/json_schema.h"

#include <map>
#include <regex>
#include <set>

#include <re2/re2.h>
#include <nlohmann/json.hpp>

#include "codecs/json/diagnosis.h"
#include "codecs/model/fault.h"
#include "codecs/text/encoding.h"
#include "rules/files.h"

// valijson 1.0 matches with std::regex, which recurses for each character and so overflows the
// stack on a long string. Inside its namespace, these names are found first and give it RE2.
// NOLINTBEGIN(readability-identifier-naming,google-explicit-constructor)
namespace valijson::std {
using namespace ::std;

class regex {
 public:
  // It builds the same few again for every value.
  regex(const string& source, int /*syntax*/ = 0) {
    thread_local map<string, shared_ptr<const RE2>> compiled;
    shared_ptr<const RE2>& known = compiled[source];
    if (known == nullptr) known = make_shared<const RE2>(source, RE2::Quiet);
    if (!known->ok())
      throw runtime_error(source + " is not a valid RE2 pattern: " + known->error());
    pattern = known;
  }

  shared_ptr<const RE2> pattern;
};

using smatch = vector<ssub_match>;

inline bool regex_search(const string& text, const regex& r) {
  return RE2::PartialMatch(text, *r.pattern);
}
inline bool regex_match(const string& text, const regex& r) {
  return RE2::FullMatch(text, *r.pattern);
}
inline bool regex_match(const string& text, smatch& groups, const regex& r) {
  vector<re2::StringPiece> found(static_cast<size_t>(r.pattern->NumberOfCapturingGroups()) + 1);
  if (!r.pattern->Match(text, 0, text.size(), RE2::ANCHOR_BOTH, found.data(),
                        static_cast<int>(found.size())))
    return false;
  for (const re2::StringPiece& piece : found) {
    ssub_match& group = groups.emplace_back();
    group.matched = piece.data() != nullptr;
    group.first = group.matched ? text.begin() + (piece.data() - text.data()) : text.end();
    group.second = group.first + static_cast<ptrdiff_t>(piece.size());
  }
  return true;
}

}  // namespace valijson::std
// NOLINTEND(readability-identifier-naming,google-explicit-constructor)

#define VALIJSON_USE_EXCEPTIONS 1
#include <valijson/adapters/nlohmann_json_adapter.hpp>
#include <valijson/schema.hpp>
#include <valijson/schema_parser.hpp>
#include <valijson/validator.hpp>

namespace sluice::rules {
namespace {

using Tree = nlohmann::json;

Tree ToTree(sql::Value value) {
  switch (value.kind()) {
    case sql::Kind::kBool:
      return value.is_true();
    case sql::Kind::kInteger:
      return value.integer();
    case sql::Kind::kFloat:
      return value.number();
    case sql::Kind::kString:
      return value.text();
    case sql::Kind::kArray: {
      Tree array = Tree::array();
      for (const sql::Value item : value.items()) array.push_back(ToTree(item));
      return array;
    }
    case sql::Kind::kObject: {
      Tree object = Tree::object();
      for (const sql::Member& member : value.members())
        object[std::string(member.key)] = ToTree(member.value);
      return object;
    }
    default:
      return nullptr;
  }
}

// A schema that comes back to itself without going into the document would recurse for ever.
void CheckNoLoop(const Tree& root, const Tree& schema, int hops) {
  constexpr int kMaxHops = 64;
  if (!schema.is_object()) return;
  if (hops > kMaxHops) throw std::runtime_error("a $ref leads back to itself");
  for (const auto& member : schema.items()) {
    const std::string& key = member.key();
    const Tree& value = member.value();
    if (key == "$ref" && value.is_string()) {
      const std::string target = value;
      if (!target.starts_with('#')) throw std::runtime_error("a $ref must stay within the file");
      CheckNoLoop(root, root.at(Tree::json_pointer(target.substr(1))), hops + 1);
    } else if (key == "not" || key == "if" || key == "then" || key == "else") {
      CheckNoLoop(root, value, hops + 1);
    } else if (key == "allOf" || key == "anyOf" || key == "oneOf" || key == "dependencies") {
      for (const Tree& each : value) CheckNoLoop(root, each, hops + 1);
    }
  }
}

// Finds now what the library would ignore, or trip over only when a message comes.
void CheckUsable(const Tree& root, const Tree& node, bool keys_are_names) {
  static const std::set<std::string> kLater = {
      "prefixItems",           "dependentRequired", "dependentSchemas", "unevaluatedItems",
      "unevaluatedProperties", "minContains",       "maxContains"};
  if (!keys_are_names) CheckNoLoop(root, node, 0);
  if (!node.is_structured()) return;
  for (const auto& member : node.items()) {
    const std::string key = keys_are_names ? "" : member.key();
    if (kLater.contains(key))
      throw std::runtime_error(key + " is from a draft after 7, which is not supported");
    if (key == "pattern") valijson::std::regex(member.value().get<std::string>());
    if (key == "patternProperties") {
      for (const auto& entry : member.value().items()) valijson::std::regex(entry.key());
    }
    if (key == "enum" || key == "const" || key == "default" || key == "examples") continue;
    CheckUsable(root, member.value(),
                key == "properties" || key == "patternProperties" || key == "definitions" ||
                    key == "$defs");
  }
}

}  // namespace

absl::StatusOr<std::shared_ptr<const JsonSchema>> JsonSchema::Load(const std::string& path) {
  const absl::StatusOr<std::string> bytes = ReadFile(path);
  SLUICE_TRY(bytes.status());
  const absl::StatusOr<std::string> text = DecodeTextFile(*bytes);
  const absl::Status readable = text.ok() ? json::CheckFile(*text, 128) : text.status();
  if (!readable.ok())
    return absl::InvalidArgumentError(fmt::format("{}: {}", path, DetailOf(readable)));
  try {
    const Tree document = Tree::parse(*text);
    CheckUsable(document, document, false);
    const bool draft_4 =
        document.is_object() && document.value("$schema", "").find("draft-04") != std::string::npos;
    auto result = std::make_shared<JsonSchema>();
    result->schema_ = std::make_shared<valijson::Schema>();
    valijson::SchemaParser(draft_4 ? valijson::SchemaParser::kDraft4
                                   : valijson::SchemaParser::kDraft7)
        .populateSchema(valijson::adapters::NlohmannJsonAdapter(document), *result->schema_);
    return result;
  } catch (const std::exception& error) {
    return absl::InvalidArgumentError(fmt::format("{}: {}", path, error.what()));
  }
}

std::string JsonSchema::FindFault(sql::Value document) const {
  const Tree tree = ToTree(document);
  const valijson::adapters::NlohmannJsonAdapter adapter(tree);
  valijson::ValidationResults results;
  try {
    // Collecting reasons is slow, so that is a second pass.
    valijson::Validator validator;
    if (validator.validate(*schema_, adapter, nullptr)) return "";
    validator.validate(*schema_, adapter, &results);
  } catch (const std::logic_error& error) {
    return error.what();
  }
  valijson::ValidationResults::Error fault;
  if (!results.popError(fault)) return "the payload does not fit the schema";
  std::string place = "payload";
  for (size_t i = 1; i < fault.context.size(); ++i) place += fault.context[i];
  return fmt::format("{}: {}", place.substr(0, 256), fault.description.substr(0, 256));
}

}  // namespace sluice::rules
