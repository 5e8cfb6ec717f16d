// Real inputs that others made: a Schmalz plug's log, and the Lucid standard's example files.

#include <map>
#include <sstream>

#include "tests/support/broker_test.h"

namespace sluice::test {
namespace {

using RealInput = BrokerTest;

constexpr int64_t kOnArrival = 0;
// For each topic, its samples in order as [ts, value].
using Readings = std::map<std::string, Json>;

std::vector<Message> ReadCapture(const std::string& path) {
  std::vector<Message> messages;
  std::istringstream lines(ReadFile(path));
  for (std::string line; std::getline(lines, line);) {
    const size_t split = line.find(" : ");
    messages.push_back({line.substr(0, split), line.substr(split + 3)});
  }
  return messages;
}

// The specification's rules, applied the slow way.
Readings ExpectedReadings(const std::vector<Message>& capture) {
  Readings readings;
  std::map<std::string, Json> x_indices;
  std::map<std::string, Json> y_indices;
  for (const Message& message : capture) {
    std::vector<std::string> levels;
    std::istringstream topic(message.topic);
    for (std::string level; std::getline(topic, level, '/');) levels.push_back(level);
    const Json body = Body(message);
    if (levels[1] != "adapter") {
      if (levels[3] == "setXConfig") x_indices[levels[1]] = body.at("XIndices");
      if (levels[3] == "startReporting") y_indices[levels[1]] = body.at("Indices");
      continue;
    }
    const int64_t ts =
        body.contains("ms") ? std::stoll(body["ms"].get<std::string>(), nullptr, 16) : kOnArrival;
    const auto add = [&](const std::string& point, const Json& value) {
      readings["sluice/emqtt/" + levels[2] + "/point/" + point].push_back(
          {ts, value.is_string() ? value : Json()});
    };
    for (const auto& member : body.items()) {
      const std::string& key = member.key();
      if (key == "PDIn" || key == "PDOut") add(key == "PDIn" ? "pdin" : "pdout", member.value());
      if (std::isdigit(key[0]) != 0) add("i" + key, member.value());
      if (key != "XValues" && key != "YValues") continue;
      const Json& indices = (key == "XValues" ? x_indices : y_indices).at(levels[2]);
      for (size_t i = 0; i < member.value().size(); ++i)
        add("i" + indices.at(i).dump(), member.value()[i]);
    }
  }
  return readings;
}

void AddReadings(const std::string& topic, const Json& body, int64_t started, Readings& readings) {
  for (const Json& sample : body.at("samples")) {
    readings[topic].push_back(
        {sample.at("ts") >= started ? Json(kOnArrival) : sample.at("ts"), sample.at("value")});
  }
}

TEST_F(RealInput, EveryReadingOfTheSchmalzCaptureIsDerivedAndReplayAgrees) {
  const auto path = SharedData("emqtt/sicon-capture.txt");
  if (!path) GTEST_SKIP() << "../shared/data is absent";
  const std::vector<Message> capture = ReadCapture(*path);
  const Readings expected = ExpectedReadings(capture);
  ASSERT_GT(expected.size(), 50);

  Start();
  const int64_t started = broker.Now();
  const Client sender = Connect("sender");
  for (const Message& message : capture) sender->Publish(message);
  EXPECT_THAT(Drain("eMQTT/#"), SizeIs(capture.size()));
  EXPECT_THAT(Drain("sluice/rejected/#"), IsEmpty());

  Readings through_broker;
  std::vector<std::string> broker_topics;
  Json meta;
  for (const Message& message : Drain()) {
    broker_topics.push_back(message.topic);
    if (message.topic.find("/point/") != std::string::npos)
      AddReadings(message.topic, Body(message), started, through_broker);
    if (message.topic == "sluice/emqtt/00301133E40F_im1p3/meta") meta = Body(message);
  }
  EXPECT_EQ(through_broker, expected);
  EXPECT_EQ(meta.at("vendor_text"), "www.schmalz.com");
  EXPECT_EQ(meta.at("firmware_revision"), "2.16");
  EXPECT_EQ(meta.at("device_id"), 100213);

  Readings through_replay;
  std::vector<std::string> replay_topics;
  for (const Json& line : JsonLines(RunSluice({"replay", *path}).out)) {
    const std::string& topic = replay_topics.emplace_back(line.at("topic"));
    if (topic.find("/point/") != std::string::npos)
      AddReadings(topic, line.at("payload"), started, through_replay);
  }
  EXPECT_EQ(through_replay, expected);
  EXPECT_EQ(replay_topics, broker_topics);
}

TEST_F(RealInput, TheStandardsExamplesAreAcceptedAsTheyAre) {
  const auto folder = SharedData("lucid/");
  if (!folder) GTEST_SKIP() << "../shared/data is absent";
  Start();
  int number = 0;
  for (const std::string release : {"v2.1", "v3.0"}) {
    const std::string uuid = NumberedUuid(++number);
    const Client device = Connect(uuid);
    device->Publish(uuid + "/UP/profile",
                    ReadFile(*folder + release + "/Field Device Profile.json"), 1, true);
    const std::string configuration =
        ReadFile(*folder + release + "/Field Device Configuration.json");
    device->Publish(uuid + "/UP/configuration", configuration, 1, true);
    device->Publish(uuid + "/DOWN/configuration", configuration);
    EXPECT_THAT(Drain(uuid + "/#"), SizeIs(3));

    const Json meta = Await("sluice/lucid/" + uuid + "/meta");
    EXPECT_EQ(meta.at("name"), "West Derby PRV");
    EXPECT_EQ(meta.at("points").at("ai1").at("name"), "pump 1.Flow");
    EXPECT_EQ(meta.at("points").at("ai1").at("unit"), "m3");
    EXPECT_EQ(meta.at("points").at("ai1").at("max"), 99999.99);
    EXPECT_EQ(meta.at("points").at("x2").at("unit"), "s");
  }
}

}  // namespace
}  // namespace sluice::test
