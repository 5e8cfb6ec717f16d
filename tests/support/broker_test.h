#pragma once

#include <memory>
#include <ostream>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "tests/support/broker_process.h"
#include "tests/support/payloads.h"
#include "tests/support/test_client.h"

namespace sluice::test {

using Json = nlohmann::json;
using Client = std::unique_ptr<TestClient>;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;
using testing::SizeIs;

inline constexpr int64_t kHourMs = 3'600'000;
inline constexpr int64_t kDayMs = 24 * kHourMs;

inline const std::string kData = kUuid + "/UP/data";
inline const std::string kStatus = kUuid + "/UP/status";
inline const std::string kProfile = kUuid + "/UP/profile";
inline const std::string kConfiguration = kUuid + "/UP/configuration";
inline const std::string kControl = kUuid + "/DOWN/control";
inline const std::string kGetData = kUuid + "/DOWN/getdata";
inline const std::string kGetInfo = kUuid + "/DOWN/getdeviceinfo";
inline const std::string kDerived = "sluice/lucid/" + kUuid;
inline const std::string kOn = R"({"c":[{"ao":1,"v":1}]})";
inline const std::string kOff = R"({"c":[{"ao":1,"v":0}]})";
inline const std::string kCurrent = R"({"data":"current"})";
inline const std::string kCyclic =
    R"({"ms":"0171DE2B57F7","SamplingRate":1000,"PDIn":"80000002","PDOut":"01"})";

inline std::string FromPlug(const std::string& subinterface, const std::string& command) {
  return "eMQTT/adapter/" + kUid + subinterface + "/" + command;
}
inline std::string ToPlug(const std::string& subinterface, const std::string& command) {
  return "eMQTT/" + kUid + subinterface + "/adapter/" + command;
}

Json Parse(const std::string& text);
Json Body(const Message& message);
std::vector<Json> JsonLines(const std::string& text);
std::vector<std::string> Payloads(const std::vector<Message>& messages);

// A broker with Sluice, and a client that watches every topic. The broker must end cleanly.
class BrokerTest : public testing::Test {
 protected:
  void TearDown() override;

  void Start(const std::string& rules = "", const std::string& more_configuration = "");
  void StartWithMetrics(const std::string& rules = "", const std::string& more_configuration = "");
  void Watch();
  void Restart();

  Client Connect(const std::string& id);
  Client LogIn(const mqtt::Login& login);

  // The logger kUuid connects and sends its status.
  Client Wake(bool persistent = false);
  void Introduce();  // and leaves again

  Json Await(const std::string& filter) { return Body(watcher->Await(filter)); }
  std::vector<Message> Drain(const std::string& filter = "#") { return watcher->Drain(filter); }
  Json AwaitState(bool online, const std::string& device = kDerived);
  void ExpectDeadLetter(const std::string& reason, const std::string& part_of_detail);
  void ExpectMail(const std::string& status);

  double Metric(const std::string& series);
  Output Sluice(std::vector<std::string> arguments);  // with --state-dir

  BrokerProcess broker;
  Client watcher;
  int http_port = FreePort();
  mqtt::Version version = mqtt::k5;
  std::string usual_user;  // for Watch and Connect; its password is the same

 private:
  int wakings_ = 0;
};

// Runs each test with MQTT 3.1.1 and with MQTT 5 senders.
class BothVersions : public BrokerTest, public testing::WithParamInterface<mqtt::Version> {
 protected:
  BothVersions() { version = GetParam(); }
};

#define SLUICE_WITH_BOTH_VERSIONS(suite)                                       \
  INSTANTIATE_TEST_SUITE_P(Mqtt, suite, testing::Values(mqtt::k311, mqtt::k5), \
                           [](const auto& run) { return run.param == mqtt::k5 ? "5" : "311"; })

namespace mqtt {
void PrintTo(const Message& message, std::ostream* out);
}

}  // namespace sluice::test
