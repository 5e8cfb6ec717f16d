#include "rules/test_case.h"

#include <absl/time/time.h>

#include "codecs/model/fault.h"
#include "codecs/text/topic.h"
#include "rules/value_readers.h"

namespace sluice::rules {
namespace {

std::optional<std::string> Payload(const Node& node) { return node.ToPayload(); }
std::optional<int64_t> Qos(const Node& node) { return node.Integer(0, 2); }

std::optional<Millis> Time(const Node& node) {
  absl::Time time;
  if (absl::ParseTime(absl::RFC3339_full, node.Text().value_or(""), &time, nullptr) &&
      time >= absl::UnixEpoch() && time < absl::FromUnixSeconds(7'258'118'400)) {
    return absl::ToUnixMillis(time);
  }
  node.Complain("must be a time like 2025-01-01T02:00:00Z, from 1970 to 2199");
  return std::nullopt;
}

TestCase::Step ReadStep(const Node& node) {
  Section section(&node);
  TestCase::Step step;
  section.Read("advance", step.advance, Duration);
  section.Read("disconnect", step.disconnect, Text);
  section.Read("topic", step.topic, Text);
  section.Read("payload", step.payload, Payload);
  section.Read("clientid", step.client_id, Text);
  section.Read("username", step.username, Text);
  section.Read("qos", step.qos, Qos);
  section.Read("retain", step.retain, Flag);
  if (step.topic.empty() && step.advance == 0 && step.disconnect.empty())
    node.Complain("needs a topic, advance or disconnect");
  if (!IsLiteralTopic(step.topic)) node.Complain("has a wildcard in its topic");
  return step;
}

std::vector<TestCase::Expectation> ReadExpectations(const Node& list) {
  std::vector<TestCase::Expectation> all;
  for (const Node& node : list.Items()) {
    Section section(&node);
    TestCase::Expectation& expectation = all.emplace_back();
    section.Read("topic", expectation.topic, Text);
    section.Read("payload", expectation.payload, Payload);
    section.Read("contains", expectation.contains, Payload);
    section.Read("qos", expectation.qos, Qos);
    section.Read("retain", expectation.retain, Flag);
    if (expectation.topic.empty()) node.Complain("needs a topic");
  }
  return all;
}

}  // namespace

TestCase ReadTestCase(const Node& node) {
  Section section(&node);
  TestCase test{.position = node.Position()};
  section.Read("name", test.name, Text);
  section.Read("at", test.start, Time);
  Millis elapsed = 0;
  for (const Node& step : section.Items("publish")) {
    elapsed = std::min(kNever, elapsed + test.steps.emplace_back(ReadStep(step)).advance);
  }
  if (const Node* expect = section.Find("expect")) test.expect = ReadExpectations(*expect);
  if (const Node* delivered = section.Find("delivered"))
    test.delivered = ReadExpectations(*delivered);
  for (const Node& item : section.Items("refused")) {
    Section entry(&item);
    TestCase::ExpectedRefusal& refusal = test.refused.emplace_back();
    entry.Read("topic", refusal.topic, Text);
    entry.Read("reason", refusal.reason, [](const Node& value) {
      return value.Choice(kFaultNames) ? value.Text() : std::nullopt;
    });
    entry.Read("detail", refusal.detail, Text);
  }
  if (test.name.empty()) node.Complain("needs a name");
  if (test.steps.empty()) node.Complain("needs something to publish");
  if (elapsed > 3660 * kDay) node.Complain("advances by more than ten years");
  return test;
}

}  // namespace sluice::rules
