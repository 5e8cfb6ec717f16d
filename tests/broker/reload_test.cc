#include <atomic>
#include <thread>

#include "tests/support/broker_test.h"

namespace sluice::test {
namespace {

class Reload : public BrokerTest {};

std::string Tagging(int tag) {
  return fmt::format(R"(workers: 2
points: [{{point: ai1, name: v{0}}}]
rules:
  - {{name: tag, sql: 'SELECT {0} AS tag, payload.n AS n FROM "in"', actions: [{{republish: {{topic: tagged}}}}]}}
  - {{name: kept, sql: 'SELECT lag(payload.n) AS before FROM "in"', actions: [{{republish: {{topic: lagged}}}}]}}
)",
                     tag);
}

TEST_F(Reload, UnderLoadLosesNothingRepeatsNothingAndKeepsState) {
  Start(Tagging(0), "max_queued_messages 1000000\n");
  std::atomic<bool> done = false;
  std::atomic<int> sent = 0;
  std::thread load([&] {
    const Client sender = Connect(kUuid);
    for (; !done; ++sent) {
      // Every other one is large enough for a worker.
      sender->Publish(
          "in",
          Json{{"n", sent.load()}, {"pad", std::string(sent % 2 == 0 ? 0 : 2000, 'x')}}.dump());
      sender->Publish(kData, Counting(1, 300, sent));
      std::this_thread::sleep_for(2ms);
    }
  });
  for (int tag = 1; tag <= 8; ++tag) {
    const int before = sent;
    EXPECT_TRUE(broker.Reload(Tagging(tag)));
    Eventually([&] { return sent > before + 4; });
  }
  const int before = sent;
  Eventually([&] { return sent > before + 1; });
  done = true;
  load.join();

  int tag = 0;
  for (int n = 0; n < sent; ++n) {
    const Json tagged = Await("tagged");
    ASSERT_EQ(tagged.at("n"), n);
    ASSERT_GE(tagged.at("tag"), std::exchange(tag, tagged.at("tag")));
    ASSERT_EQ(Await("lagged").at("before"), n == 0 ? Json() : Json(n - 1));
    const Json point = Await(kDerived + "/point/ai1");
    ASSERT_EQ(point.at("samples").at(0).at("value"), n);
    ASSERT_TRUE(n + 1 < sent || point.at("name") == "v8");
  }
  EXPECT_EQ(tag, 8);
  EXPECT_THAT(Drain("tagged"), IsEmpty());
}

TEST_F(Reload, ABadFileKeepsTheOldRulesAndTheBrokersOwnChecks) {
  const std::string passwords = broker.folder().Write("passwords", "");
  ASSERT_EQ(test::Run({"mosquitto_passwd", "-b", passwords, "ann", "secret"}).status, 0);
  const std::string http = fmt::format("http: {{listen: '127.0.0.1:{}'}}\n", http_port);
  Start(http + Tagging(1),
        fmt::format("password_file {}\nacl_file {}\n", passwords,
                    broker.folder().Write("acl", "topic readwrite #\nuser ann\ntopic write in\n")));
  const auto expect_checks = [&](int tag) {
    EXPECT_ANY_THROW(LogIn({.id = "x", .username = "ann", .password = "wrong"}));
    const Client ann = LogIn({.id = "ann", .username = "ann", .password = "secret"});
    EXPECT_EQ(ann->Publish("elsewhere", "x"), TestClient::kNotAuthorised);
    ann->Publish("in", "{}");
    EXPECT_EQ(Await("tagged").at("tag"), tag);
  };
  EXPECT_FALSE(broker.Reload("rules:\n  - {name: a, sql: SELEC}"));
  EXPECT_THAT(broker.Log(), HasSubstr("rules.yaml:2:"));
  EXPECT_EQ(Metric(R"(sluice_reloads_total{result="failure"})"), 1);
  EXPECT_EQ(Metric("sluice_reload_failing"), 1);
  expect_checks(1);
  EXPECT_TRUE(broker.Reload(http + Tagging(2)));
  EXPECT_EQ(Metric(R"(sluice_reloads_total{result="success"})"), 1);
  EXPECT_EQ(Metric("sluice_reload_failing"), 0);
  EXPECT_EQ(Metric(R"(sluice_rule_matched_total{rule="tag"})"), 1);
  expect_checks(2);
}

TEST_F(Reload, ReachesKnownDevicesAndOpenConnections) {
  Start("mode: audit");
  const Client device = Wake();
  const Client stranger = Connect("stranger");
  EXPECT_EQ(stranger->Publish(kData, OneSample()), 0);
  ASSERT_TRUE(broker.Reload(
      "root: other\nsecurity: {identity: client_id}\npoints: [{point: ai1, unit: bar}]"));
  EXPECT_EQ(Await(kDerived + "/meta").at("points").at("ai1").at("unit"), "bar");
  EXPECT_THAT(broker.Log(), HasSubstr("root has changed, and takes effect at the next start"));
  EXPECT_EQ(stranger->Publish(kData, OneSample()), TestClient::kNotAuthorised);
  EXPECT_EQ(device->Publish(kData, OneSample()), 0);
}

TEST_F(Reload, ClearsTheAlarmsOfARuleThatGoes) {
  Start(R"(rules: [{name: on, sql: 'SELECT * FROM "in"', actions: [alarm]}])");
  Connect("sender")->Publish("in", "x");
  EXPECT_EQ(Await("sluice/alarm/on/in").at("active"), true);
  ASSERT_TRUE(broker.Reload(""));
  EXPECT_EQ(Await("sluice/alarm/on/in").at("active"), false);
}

TEST_F(Reload, WorksWithPerListenerSettings) {
  broker.Start("per_listener_settings true\n" + broker.ListenerLines() +
               broker.PluginLines(Tagging(1)));
  Watch();
  ASSERT_TRUE(broker.Reload(Tagging(2)));
  Connect("sender")->Publish("in", "{}");
  EXPECT_EQ(Await("tagged").at("tag"), 2);
}

}  // namespace
}  // namespace sluice::test
