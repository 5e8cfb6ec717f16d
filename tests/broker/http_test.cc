#include <sys/resource.h>
#include <unistd.h>

#include "tests/support/broker_test.h"

namespace sluice::test {
namespace {

using Http = BrokerTest;

TEST_F(Http, CountsWhatHappened) {
  StartWithMetrics();
  const Client device = Connect(kUuid);
  device->Publish(kData, "\xEF\xBB\xBF" + Counting(2, 3));
  device->Publish(kStatus, Status(kTime, R"(,"timeReq":true)"), 0);
  device->Publish(kData, "{");
  device->Publish("sluice/x", "");
  device->Publish("bystander", "");
  Connect("plug")->Publish(FromPlug("_p1", "postCyclicData"), kCyclic);
  AwaitState(false, "sluice/emqtt/" + kUid + "_p1");

  const std::pair<std::string, double> expected[] = {
      {R"(sluice_messages_total{protocol="lucid",verdict="accepted"})", 1},
      {R"(sluice_messages_total{protocol="lucid",verdict="corrected"})", 1},
      {R"(sluice_messages_total{protocol="lucid",verdict="rejected"})", 1},
      {R"(sluice_rejected_total{protocol="lucid",reason="json"})", 1},
      {R"(sluice_rejected_total{protocol="other",reason="security"})", 1},
      {R"(sluice_samples_total{protocol="lucid"})", 6},
      {R"(sluice_samples_total{protocol="emqtt"})", 2},
      {R"(sluice_published_total{output="json"})", 4},
      {R"(sluice_tolerated_total{kind="bom"})", 1},
      {R"(sluice_devices{protocol="lucid",state="awake"})", 1},
      {R"(sluice_devices{protocol="emqtt",state="asleep"})", 2},
      {R"(sluice_answers_total{kind="setclock"})", 1},
      {"sluice_gate_seconds_count", 4},
      {"sluice_latency_seconds_count", 2},
      {"sluice_queue_bytes", 0},
  };
  for (const auto& [series, value] : expected) EXPECT_EQ(Metric(series), value) << series;
}

TEST_F(Http, TheSeriesDoNotGrowWithTheFleet) {
  StartWithMetrics();
  const auto lines = [&] {
    const std::string text = HttpGet(http_port, "/metrics");
    return std::count(text.begin(), text.end(), '\n');
  };
  const auto before = lines();
  for (int i = 0; i < 20; ++i)
    Connect(NumberedUuid(i))->Publish(NumberedUuid(i) + "/UP/data", i % 2 == 0 ? OneSample() : "{");
  EXPECT_EQ(lines(), before);
}

TEST_F(Http, Routes) {
  StartWithMetrics();
  EXPECT_THAT(HttpGet(http_port, "/healthz"),
              AllOf(HasSubstr(" 200 "), testing::EndsWith("\r\n\r\nok\n")));
  EXPECT_THAT(HttpGet(http_port, "/readyz"), HasSubstr(" 200 "));
  EXPECT_THAT(HttpGet(http_port, "/healthz", "HEAD"), testing::EndsWith("\r\n\r\n"));
  EXPECT_THAT(HttpGet(http_port, "/other"), HasSubstr(" 404 "));
  EXPECT_THAT(HttpGet(http_port, "/metrics", "DELETE"), HasSubstr(" 405 "));
}

TEST_F(Http, WorksInABrokerWithOverAThousandClients) {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = std::min<rlim_t>(files.rlim_max, 4096);
  setrlimit(RLIMIT_NOFILE, &files);
  StartWithMetrics();
  std::vector<Client> clients(1100);
  for (size_t i = 0; i < clients.size(); ++i) clients[i] = Connect(std::to_string(i));
  EXPECT_THAT(HttpGet(http_port, "/healthz"), HasSubstr(" 200 "));
}

TEST_F(Http, ARealPrometheusAcceptsAndScrapesIt) {
  StartWithMetrics();
  Connect(kUuid)->Publish(kData, Counting(1, 7));
  const Output lint =
      test::Run({"promtool", "check", "metrics"}, HttpBody(HttpGet(http_port, "/metrics")));
  EXPECT_EQ(lint.status, 0) << lint.err;

  const int port = FreePort();
  const std::string configuration = broker.folder().Write(
      "prometheus.yml", fmt::format("scrape_configs: [{{job_name: sluice, scrape_interval: 200ms, "
                                    "static_configs: [{{targets: ['127.0.0.1:{}']}}]}}]",
                                    http_port));
  const Process prometheus({"prometheus", "--config.file=" + configuration,
                            "--storage.tsdb.path=" + broker.folder() / "tsdb",
                            fmt::format("--web.listen-address=127.0.0.1:{}", port)},
                           {});
  std::string answer;
  ASSERT_TRUE(Eventually([&] {
    answer = HttpGet(port, "/api/v1/query?query=sum(sluice_samples_total)");
    return answer.find(R"("value")") != std::string::npos;
  }));
  EXPECT_EQ(Parse(HttpBody(answer)).at("data").at("result").at(0).at("value").at(1), "7");
}

}  // namespace
}  // namespace sluice::test
