#include "rules/emqtt_reader.h"

#include <fmt/format.h>

#include "codecs/json/writer.h"
#include "codecs/model/fault.h"
#include "rules/value_readers.h"

namespace sluice::rules {
namespace {

using emqtt::Command;

DeviceMatch ReadMatch(Section& section) {
  DeviceMatch match;
  section.Read("device", match.pattern, DevicePattern);
  section.Read("vendor_id", match.vendor_id, Whole(0, UINT32_MAX));
  section.Read("device_id", match.device_id, Whole(0, UINT32_MAX));
  return match;
}

iodd::Field ReadField(const Node& node, uint16_t subindex) {
  using iodd::Type;
  Section section(&node);
  iodd::Field field{.subindex = subindex};
  iodd::Scaling scale;
  if (subindex != 0) {
    section.Read("subindex", field.subindex, Whole(1, 255));
    section.Read("bit_offset", field.offset, Whole(0, iodd::kMaxBits));
  }
  section.Read("type", field.type, OneOf({"bool", "uint", "int", "float", "string", "bytes"}));
  field.bits = field.type == Type::kBool ? 1 : field.type == Type::kFloat ? 32 : 0;
  const uint32_t fixed = field.bits;
  section.Read("length", field.bits, Whole(1, field.type >= Type::kString ? iodd::kMaxBits : 64));
  section.Read("name", field.name, Label);
  section.Read("unit", scale.unit, Label);
  section.Read("gain", scale.gain, Number);
  section.Read("offset", scale.offset, Number);
  field.scales = {{{}, scale}};
  if (const Node* states = section.Find("states")) {
    for (const Node& state : states->Members()) {
      const auto value = ParseInteger<int32_t>(state.key());
      if (!value) state.Complain("must have a whole number as its key");
      field.singles.push_back(
          {1.0 * value.value_or(0), 1.0 * value.value_or(0), Label(state).value_or("")});
    }
  }
  if (field.bits == 0) node.Complain("needs a length in bits");
  if (fixed != 0 && field.bits != fixed)
    node.Complain(fmt::format("has a type whose length is {}", fixed));
  if (field.type >= Type::kString && field.bits % 8 != 0)
    node.Complain("needs a length that is a multiple of 8");
  return field;
}

// A list of fields is a record, and a mapping is one value.
iodd::Layout ReadLayout(const Node& node, std::optional<uint32_t> bits) {
  iodd::Layout layout{.may_be_longer = !bits && !node.IsMapping()};
  if (node.IsMapping()) layout.fields.push_back(ReadField(node, 0));
  for (const Node& item : node.IsMapping() ? std::span<const Node>() : node.Items()) {
    const iodd::Field field = ReadField(item, static_cast<uint16_t>(layout.fields.size() + 1));
    const auto is_same = [&](const iodd::Field& other) { return other.subindex == field.subindex; };
    if (std::any_of(layout.fields.begin(), layout.fields.end(), is_same))
      item.Complain("repeats a subindex");
    layout.fields.push_back(field);
  }
  for (const iodd::Field& field : layout.fields)
    layout.bits = std::max(layout.bits, field.offset + field.bits);
  if (bits && layout.bits > *bits)
    node.Complain(fmt::format("reaches bit {}, but the data has {}", layout.bits, *bits));
  layout.bits = std::max(layout.bits, bits.value_or(0));
  return layout;
}

void ReadLayoutEntry(const Node& node, DeviceLibrary& library) {
  Section section(&node);
  DeviceMatch match = ReadMatch(section);
  iodd::Definition definition;
  const auto read = [&](std::string_view key, std::string_view length_key,
                        std::vector<iodd::Layout>& layouts) {
    std::optional<uint32_t> bits;
    if (const Node* length = section.Find(length_key)) bits = length->Integer(1, iodd::kMaxBits);
    if (const Node* fields = section.Find(key)) layouts.push_back(ReadLayout(*fields, bits));
  };
  read("pdin", "pdin_bits", definition.inputs);
  read("pdout", "pdout_bits", definition.outputs);
  if (const Node* indices = section.Find("indices")) {
    for (const Node& variable : indices->Members()) {
      const auto index = ParseInteger<uint16_t>(variable.key());
      if (!index) variable.Complain("must have an index from 0 to 65535 as its key");
      definition.variables[index.value_or(0)] = ReadLayout(variable, std::nullopt);
    }
  }
  if (!match.pattern && !match.vendor_id)
    node.Complain("needs a device pattern, or a vendor_id and a device_id");
  library.AddLayout(std::move(match), DeviceType(std::move(definition), node.Position()));
}

emqtt::Indices ReadIndexList(const Node* list, size_t at_most) {
  emqtt::Indices indices;
  if (list == nullptr) return indices;
  for (const Node& item : list->Items())
    indices.push_back(static_cast<uint16_t>(item.Integer(1, 65535).value_or(1)));
  if (indices.size() > at_most) list->Complain(fmt::format("may have at most {} indices", at_most));
  return indices;
}

// As JSON. Some lists have a fixed length, and are filled with zeros.
std::string RequiredIndices(const Node& holder, Section& section, size_t at_most, bool filled) {
  emqtt::Indices indices = ReadIndexList(section.Find("indices"), at_most);
  if (indices.empty()) holder.Complain("needs indices");
  if (filled) indices.resize(at_most);
  return fmt::format("[{}]", fmt::join(indices, ","));
}

std::string Trigger(Section& section, const Node& code) {
  constexpr std::string_view kModes[] = {"Appears", "Disappears", "Singleshot"};
  size_t mode = 0;
  section.Read("mode", mode, OneOf({"appears", "disappears", "singleshot"}));
  return fmt::format(R"("Code":{},"Mode":"{}")", code.Integer(0, UINT32_MAX).value_or(0),
                     kModes[mode]);
}

std::string ReportRequest(const Node& node) {
  Section section(&node);
  const Node* every = section.Find("every");
  const Node* event = section.Find("event");
  if (every != nullptr && event != nullptr) node.Complain("can have every or event, but not both");
  const std::string trigger = event != nullptr   ? R"("Event",)" + Trigger(section, *event)
                              : every != nullptr ? fmt::format(R"("Time","SamplingRate":{})",
                                                               FiniteDuration(*every).value_or(0))
                                                 : R"("Self-triggered")";
  // The specification says YIndices, and its log of a real plug says Indices.
  return fmt::format(R"({{"Type":{0},"YIndices":{1},"Indices":{1}}})", trigger,
                     RequiredIndices(node, section, 20, true));
}

std::string ReplayRequest(const Node& node) {
  Section section(&node);
  std::vector<std::string> triggers;
  for (const Node& item : section.Items("triggers")) {
    Section trigger(&item);
    const Node* event = trigger.Find("event");
    event != nullptr ? triggers.push_back("{" + Trigger(trigger, *event) + "}")
                     : item.Complain("needs an event");
  }
  if (triggers.empty()) triggers.emplace_back(R"({"Code":36002,"Mode":"Singleshot"})");
  return fmt::format(R"({{"Triggers":[{}],"YIndices":{}}})", fmt::join(triggers, ","),
                     RequiredIndices(node, section, 30, false));
}

Collection ReadCollection(const Node& node) {
  constexpr size_t kMaxIndices = 256;
  Section section(&node);
  Collection entry{ReadMatch(section), ReadIndexList(section.Find("read"), kMaxIndices)};
  auto& requests = entry.requests;
  if (const Node* cyclic = section.Find("cyclic"); cyclic != nullptr && cyclic->Is("false")) {
    requests.erase(Command::kStartCyclicData);
  } else if (cyclic != nullptr && !cyclic->Is("true")) {
    requests[Command::kStartCyclicData] =
        fmt::format(R"({{"SamplingRate":{}}})", FiniteDuration(*cyclic).value_or(0));
  }
  if (const Node* events = section.Find("events"); events != nullptr && events->Bool() == false)
    requests.erase(Command::kStartEvents);
  if (const Node* x = section.Find("x")) {
    emqtt::Indices indices = ReadIndexList(x, 4);
    indices.resize(4);
    requests[Command::kSetXConfig] = fmt::format(
        R"({{"XIndices":[{}],"AutomaticReadForEvents":true,"AutomaticReadForReporting":true}})",
        fmt::join(indices, ","));
  }
  if (const Node* observe = section.Find("observe")) {
    Section settings(observe);
    Millis every = 0;
    settings.Read("every", every, FiniteDuration);
    requests[Command::kStartObservation] =
        fmt::format(R"({{"SamplingRate":{},"Indices":{}}})", every,
                    RequiredIndices(*observe, settings, kMaxIndices, false));
  }
  if (const Node* report = section.Find("report"))
    requests[Command::kStartReporting] = ReportRequest(*report);
  if (const Node* replay = section.Find("replay"))
    requests[Command::kStartReplay] = ReplayRequest(*replay);
  return entry;
}

}  // namespace

const Node* ReadEmqttDevices(Section& section, RuleSet& rules) {
  section.Read("language", rules.settings.iodd_language, Label);
  for (const Node& entry : section.Items("layouts")) ReadLayoutEntry(entry, rules.library);
  for (const Node& entry : section.Items("collect"))
    rules.collections.push_back(ReadCollection(entry));
  return section.Find("iodd");
}

void LoadIoddFiles(std::span<const Node* const> lists, RuleSet& rules) {
  for (const Node* list : lists) {
    for (const Node& item : list->Items()) {
      const std::optional<std::string> path = Path(item);
      const absl::Status status =
          path ? rules.library.AddPath(*path, rules.settings.iodd_language) : absl::OkStatus();
      if (!status.ok()) item.Complain(fmt::format("cannot be used: {}", DetailOf(status)));
    }
  }
}

}  // namespace sluice::rules
