// Mixed load with every kind of trouble, round after round. SLUICE_SOAK_ROUNDS makes it longer.

#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <numeric>
#include <random>

#include "tests/support/broker_test.h"

namespace sluice::test {
namespace {

constexpr int kLoggers = 24;

int64_t Median(std::vector<int64_t> values) {
  std::sort(values.begin(), values.end());
  return values.at(values.size() / 2);
}

// Each logger's values count up from 0, so a gap, a repeat or a swap shows at once.
class Soak : public BrokerTest {
 protected:
  static std::string Rules(int round) {
    return fmt::format(R"yaml(workers: 2
limits: {{queue: 1MiB, dead_letters: 50}}
outputs: {{json: {{last: true}}, opcua: {{publisher: soak}}}}
rules:
  - {{name: means, sql: "SELECT avg(value) AS a FROM '$points' GROUP BY tumble('1m')", actions: [{{republish: {{topic: means}}}}]}}
  - {{name: r{0}, sql: "SELECT payload.n + {0} AS n FROM 'other/#'", actions: [{{republish: {{topic: out}}}}]}})yaml",
                       round % 3);
  }

  void Report(int logger, TestClient& client) {
    const int samples = random() % 8 == 0 ? 1100 : static_cast<int>(1 + random() % 40);
    const std::string text = Counting(1, samples, sent[logger]);
    const std::string payloads[] = {text, "$1" + Gzip(text), "$3" + Deflate(text)};
    const std::string topic = NumberedUuid(logger) + "/UP/data";
    ASSERT_LT(client.Publish(topic, payloads[random() % 3], static_cast<int>(1 + random() % 2)),
              0x80);
    sent[logger] += samples;
    if (random() % 4 == 0) client.Publish(topic, "{");
    client.Publish("other/x", R"({"n":1})");
  }

  // Connections come and go, and some are taken over or dropped.
  void Storm() {
    for (int i = 0; i < 60; ++i) {
      const auto logger = static_cast<int>(random() % kLoggers);
      Client& client = clients[logger];
      if (client == nullptr || random() % 3 == 0) client = Connect(NumberedUuid(logger));
      Report(logger, *client);
      if (random() % 4 == 0) client.reset();
    }
    const Client scada = Connect("scada");
    scada->Publish(NumberedUuid(static_cast<int>(random() % kLoggers)) + "/DOWN/getdata", kCurrent);
    scada->Publish(FromPlug("_p1", "postCyclicData"), kCyclic);
  }

  void LimitFiles(rlim_t bytes) {
    const rlimit limit{bytes, RLIM_INFINITY};
    ASSERT_EQ(prlimit(broker.pid(), RLIMIT_FSIZE, &limit, nullptr), 0);
  }

  // The subscriber is slow: it has been away or not reading for the whole round.
  void Account() {
    const Client subscriber = LogIn(slow);
    while (received != sent) {
      const Message message = subscriber->Await();
      int logger = 0;
      while (logger < kLoggers && message.topic.find(NumberedUuid(logger)) == std::string::npos)
        ++logger;
      const Json body = Body(message);
      for (const Json& sample : body.at("samples"))
        ASSERT_EQ(sample.at("value"), received.at(logger)++) << message.topic;
    }
    EXPECT_THAT(subscriber->Drain(), IsEmpty());
    subscriber->Disconnect();
  }

  std::mt19937 random{8};
  const mqtt::Login slow{.id = "slow", .persistent = true};
  std::array<Client, kLoggers> clients;
  std::array<int64_t, kLoggers> sent{};
  std::array<int64_t, kLoggers> received{};
};

TEST_F(Soak, EverySampleIsAccountedForInOrderAndMemoryIsFlat) {
  const char* asked = secure_getenv("SLUICE_SOAK_ROUNDS");
  const int rounds = asked != nullptr ? std::stoi(asked) : kSanitized ? 12 : 60;
  if (!kSanitized) broker.UseHeapMeter();
  Start(Rules(0), fmt::format("connection_messages false\nmax_queued_messages 10000\npersistence "
                              "true\npersistence_location {}/\n",
                              broker.folder().path()));
  watcher->Disconnect();
  {
    const Client subscriber = LogIn(slow);
    subscriber->Subscribe("sluice/lucid/+/point/ai1", 1);
    subscriber->Disconnect();
  }
  // Restarts come in the first third, so that memory is watched over one long run.
  std::vector<int64_t> memory;
  for (int round = 0; round < rounds && !HasFailure(); ++round) {
    Client stalled = Connect("stalled");
    stalled->Subscribe("#", 0);
    Storm();
    if (round % 4 == 1) {
      LimitFiles(1);
      Storm();
      LimitFiles(RLIM_INFINITY);
    }
    broker.folder().Write("rules.yaml", Rules(round));
    kill(broker.pid(), SIGHUP);
    Storm();
    if (round < rounds / 3 && round % 2 == 0) {
      ASSERT_EQ(broker.Stop(), 0);
      broker.Restart();
      clients = {};
    }
    stalled.reset();
    Account();
    if (!kSanitized && round >= rounds / 3) memory.push_back(broker.HeapInUse());
  }
  if (kSanitized || HasFailure()) return;
  // Reused buffers grow now and then, up to their limits. A leak would show in most rounds.
  EXPECT_LT(Median(memory), 12 << 20);
  std::vector<int64_t> growth(memory.size());
  std::adjacent_difference(memory.begin(), memory.end(), growth.begin());
  EXPECT_LT(Median(growth), 64 << 10);
  RecordProperty("samples", std::to_string(std::accumulate(sent.begin(), sent.end(), int64_t{0})));
  RecordProperty("memory", fmt::format("{} then {}", memory.front(), memory.back()));
}

}  // namespace
}  // namespace sluice::test
