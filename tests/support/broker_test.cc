#include "tests/support/broker_test.h"

#include <sstream>

namespace sluice::test {

void mqtt::PrintTo(const Message& message, std::ostream* out) {
  *out << message.topic << " q" << message.qos << (message.retain ? " retained " : " ")
       << message.payload.substr(0, 300);
}

Json Parse(const std::string& text) { return Json::parse(text); }

Json Body(const Message& message) { return Parse(message.payload); }

std::vector<Json> JsonLines(const std::string& text) {
  std::vector<Json> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(Parse(line));
  return lines;
}

std::vector<std::string> Payloads(const std::vector<Message>& messages) {
  std::vector<std::string> payloads;
  payloads.reserve(messages.size());
  for (const Message& message : messages) payloads.push_back(message.payload);
  return payloads;
}

void BrokerTest::TearDown() {
  if (watcher != nullptr || broker.running()) {
    EXPECT_EQ(broker.Stop(), 0);
  }
  EXPECT_THAT(broker.Log(),
              AllOf(Not(HasSubstr("internal error")), Not(HasSubstr("runtime error"))));
  if (HasFailure()) std::cerr << "The broker's log:\n" << broker.Log();
}

void BrokerTest::Start(const std::string& rules, const std::string& more_configuration) {
  broker.Start(broker.ListenerLines() + broker.PluginLines(rules) + more_configuration);
  Watch();
}

void BrokerTest::StartWithMetrics(const std::string& rules, const std::string& more_configuration) {
  Start(fmt::format("http: {{listen: '127.0.0.1:{}'}}\n{}", http_port, rules), more_configuration);
}

void BrokerTest::Watch() {
  watcher = std::make_unique<TestClient>(
      broker.port(), mqtt::Login{.id = "watcher", .username = usual_user, .password = usual_user});
  watcher->Subscribe("#");
}

void BrokerTest::Restart() {
  if (broker.running()) {
    EXPECT_EQ(broker.Stop(), 0) << broker.Log();
  }
  broker.Restart();
  Watch();
}

Client BrokerTest::Connect(const std::string& id) {
  return LogIn({.id = id, .version = version, .username = usual_user, .password = usual_user});
}

Client BrokerTest::LogIn(const mqtt::Login& login) {
  return std::make_unique<TestClient>(broker.port(), login);
}

Client BrokerTest::Wake(bool persistent) {
  Client device = LogIn({.id = kUuid, .version = version, .persistent = persistent});
  device->Publish(kStatus, Status(broker.Now() + ++wakings_), 2, true);
  return device;
}

void BrokerTest::Introduce() {
  Wake()->Disconnect();
  AwaitState(false);
  Drain();
}

Json BrokerTest::AwaitState(bool online, const std::string& device) {
  while (true) {
    Json state = Await(device + "/state");
    if (state.at("online") == online) return state;
  }
}

void BrokerTest::ExpectDeadLetter(const std::string& reason, const std::string& part_of_detail) {
  const Json letter = Await("sluice/rejected/#");
  EXPECT_EQ(letter.at("reason"), reason) << letter.at("detail");
  EXPECT_THAT(letter.at("detail").get<std::string>(), HasSubstr(part_of_detail));
}

void BrokerTest::ExpectMail(const std::string& status) {
  EXPECT_EQ(Await("sluice/lucid/+/mail").at("status"), status);
}

double BrokerTest::Metric(const std::string& series) {
  const std::string text = HttpGet(http_port, "/metrics");
  const size_t at = text.find("\n" + series + " ");
  if (at == std::string::npos) throw std::runtime_error("there is no series " + series);
  return std::stod(text.substr(at + series.size() + 2));
}

Output BrokerTest::Sluice(std::vector<std::string> arguments) {
  arguments.insert(arguments.end(), {"--state-dir", broker.state_dir()});
  return RunSluice(std::move(arguments));
}

}  // namespace sluice::test
