#include "rules/loader.h"

#include <algorithm>
#include <filesystem>
#include <system_error>

#include <fmt/format.h>

#include "codecs/model/fault.h"
#include "codecs/text/ascii.h"
#include "codecs/text/encoding.h"
#include "rules/files.h"
#include "rules/settings_reader.h"

namespace sluice::rules {
namespace {

namespace fs = std::filesystem;

struct File {
  std::string name;
  std::string bytes;
};

absl::StatusOr<std::vector<std::string>> ListFiles(const std::string& path) {
  std::error_code error;
  if (!fs::is_directory(path, error)) return std::vector{path};
  std::vector<std::string> names;
  for (fs::directory_iterator entry(path, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    const std::string name = entry->path();
    if (!IsHidden(name) && (HasExtension(name, ".yaml") || HasExtension(name, ".yml")))
      names.push_back(name);
  }
  if (error) return CannotRead(path, error);
  std::sort(names.begin(), names.end());
  return names;
}

LoadedRules Build(const std::vector<File>& files) {
  auto rules = std::make_shared<RuleSet>();
  Problems problems;
  std::vector<Node> roots;
  for (const File& file : files) {
    rules->files.push_back(file.name);
    const absl::StatusOr<std::string> text = DecodeTextFile(file.bytes);
    if (!text.ok()) {
      problems.push_back(fmt::format("{}: {}", file.name, DetailOf(text.status())));
    } else if (std::optional<Node> root = Node::Parse(*text, file.name, problems)) {
      roots.push_back(*std::move(root));
    }
  }
  ReadSettings(roots, *rules);
  if (problems.empty()) return rules;

  constexpr size_t kMaxShown = 50;
  if (problems.size() > kMaxShown + 1) {
    problems[kMaxShown] = fmt::format("and {} more", problems.size() - kMaxShown);
    problems.resize(kMaxShown + 1);
  }
  return absl::InvalidArgumentError(fmt::format("{}", fmt::join(problems, "\n")));
}

}  // namespace

LoadedRules LoadRules(const std::string& path) {
  if (path.empty()) return Build({});
  const absl::StatusOr<std::vector<std::string>> names = ListFiles(path);
  SLUICE_TRY(names.status());
  std::vector<File> files;
  for (const std::string& name : *names) {
    absl::StatusOr<std::string> bytes = ReadFile(name);
    SLUICE_TRY(bytes.status());
    files.push_back({name, *std::move(bytes)});
  }
  return Build(files);
}

LoadedRules ParseRules(std::string_view bytes, const std::string& file) {
  return Build({{file, std::string(bytes)}});
}

}  // namespace sluice::rules
