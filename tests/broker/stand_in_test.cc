// Answers that Sluice gives for a sleeping device, and to one that asks for the time.

#include "tests/support/broker_test.h"

namespace sluice::test {
namespace {

using StandIn = BothVersions;
SLUICE_WITH_BOTH_VERSIONS(StandIn);

const std::string kTimeRequest = R"(,"timeReq":true)";
const std::string kAskConfiguration = R"({"config":"configuration"})";

TEST_P(StandIn, GetDeviceInfoIsAnsweredFromWhatTheDeviceLastSent) {
  Start();
  const std::string profile = R"({"lucid":2,"pRef":"ACME_One_1-0"})";
  const Client device = Connect(kUuid);
  const int64_t before = broker.Now();
  device->Publish(kProfile, "$1" + Gzip(profile), 1, true);
  device->Publish(kConfiguration, Configuration(), 1, true);
  device->Publish(kStatus, Status(kTime, kTimeRequest), 2, true);
  const int64_t after = broker.Now();
  device->Disconnect();
  AwaitState(false);
  Drain();

  const Client scada = Connect("scada");
  const std::string cases[][3] = {{"Status", kStatus, Status()},
                                  {"profile", kProfile, profile},
                                  {"configuration", kConfiguration, Configuration()}};
  for (const auto& [name, topic, payload] : cases) {
    scada->Publish(kGetInfo, R"({"config":")" + name + R"("})", 0);
    const std::vector<Message> seen = Drain();
    ASSERT_THAT(seen, SizeIs(1)) << name;
    EXPECT_EQ(seen[0].topic, topic);
    EXPECT_EQ(Body(seen[0]), Parse(payload));
    EXPECT_FALSE(seen[0].retain);
    EXPECT_THAT(std::stoll(seen[0].user_properties.at("sluice-cached")),
                AllOf(testing::Ge(before), testing::Le(after)));
  }
}

TEST_P(StandIn, PartialConfigurationsAreMergedIntoAFullOne) {
  Start();
  const Client device = Connect(kUuid);
  device->Publish(kConfiguration, Configuration(), 1, true);
  device->Publish(kConfiguration,
                  R"({"cVer":2,"full":false,"point":[{"num":1,"type":"ai","name":"Inflow"}]})", 1,
                  true);
  device->Disconnect();
  Drain();
  Connect("scada")->Publish(kGetInfo, kAskConfiguration, 0);
  Json expected = Parse(Configuration());
  expected["cVer"] = 2;
  expected["point"][0]["name"] = "Inflow";
  EXPECT_EQ(Await(kConfiguration), expected);
}

TEST_P(StandIn, WhatCannotBeAnsweredTrulyIsHeld) {
  Start();
  const Client device = Connect(kUuid);
  device->Publish(kConfiguration, Configuration(), 1, true);
  device->Publish(kStatus, Status(kTime, "", 2), 2, true);
  device->Disconnect();
  const Client scada = Connect("scada");
  scada->Publish(kStatus, "", 0, true);
  scada->Publish(kGetInfo, R"({"config":"status"})", 0);
  ExpectMail("held");
  scada->Publish(kGetInfo, R"({"config":"profile"})", 0);
  ExpectMail("held");

  const std::string other = kOtherUuid + "/UP/";
  const Client second = Connect(kOtherUuid);
  second->Publish(other + "configuration", Configuration("", "node-2"), 1, true);
  second->Publish(other + "status", Status(kTime, "", 2), 2, true);
  second->Disconnect();
  scada->Publish(kOtherUuid + "/DOWN/getdeviceinfo", kAskConfiguration, 0);
  ExpectMail("held");
}

TEST_P(StandIn, AnAwakeOrUnknownDeviceAnswersForItself) {
  Start();
  const Client device = Wake();
  Drain();
  const Client scada = Connect("scada");
  scada->Publish(kGetInfo, R"({"config":"status"})", 0);
  scada->Publish(kOtherUuid + "/DOWN/getdeviceinfo", kAskConfiguration, 0);
  EXPECT_THAT(Payloads(Drain()), ElementsAre(R"({"config":"status"})", kAskConfiguration));
}

TEST_P(StandIn, TheTimeGoesStraightToTheDeviceThatAsks) {
  Start();
  const std::string shouted = "123E4567-E89B-12D3-A456-426614174000";
  const Client device = Connect("any id");
  const std::pair<Message, int64_t> requests[] = {
      {{shouted + "/UP/status", Status(946684800123, kTimeRequest), 2, true}, 946684800123},
      {{shouted + "/UP/getclock", R"({"sa":5,"fd":1694695035000})"}, 1694695035000}};
  for (const auto& [request, device_time] : requests) {
    const int64_t before = broker.Now();
    device->Publish(request);
    const Message answer = device->Await();
    EXPECT_EQ(answer.topic, shouted + "/DOWN/setclock");
    EXPECT_EQ(Body(answer).at("fd"), device_time);
    EXPECT_THAT(Body(answer).at("sa").get<int64_t>(),
                AllOf(testing::Ge(before), testing::Le(broker.Now())));
  }
  device->Publish(shouted + "/UP/status", Status(), 2, true);
  EXPECT_THAT(device->Drain(), IsEmpty());
  EXPECT_THAT(Drain("+/DOWN/#"), IsEmpty());
}

TEST_P(StandIn, BothCanBeTurnedOff) {
  Start("sleepy: {setclock: false, getdeviceinfo: false, hold: {}}");
  const Client device = Connect(kUuid);
  device->Publish(kStatus, Status(kTime, kTimeRequest), 2, true);
  EXPECT_THAT(device->Drain(), IsEmpty());
  device->Disconnect();
  Drain();
  Connect("scada")->Publish(kGetInfo, R"({"config":"status"})", 0);
  EXPECT_THAT(Payloads(Drain()), ElementsAre(R"({"config":"status"})"));
}

TEST_F(BrokerTest, SamplesFromAWrongClockAreFlaggedAndKeepTheirTime) {
  Start();
  constexpr int64_t kWrong = 1'000'000'000'000;
  const Client device = Connect(kUuid);
  device->Publish(kStatus, Status(kWrong, kTimeRequest), 2, true);
  EXPECT_EQ(Body(device->Await()).at("fd"), kWrong);
  device->Publish(kData, OneSample("1", kWrong - 900'000));
  EXPECT_EQ(Await(kDerived + "/point/ai1").at("samples"),
            Parse(R"([{"ts":999999100000,"value":1,"quality":"good","flags":["time_suspect"]}])"));
  device->Publish(kData, OneSample("2", broker.Now()));
  EXPECT_FALSE(Await(kDerived + "/point/ai1").at("samples").at(0).contains("flags"));
}

TEST_F(BrokerTest, WithAnUnsetClockNoDevicesClockIsSet) {
  broker.UseShiftedClock();
  const int64_t to_1971 = 400 * kDayMs - broker.Now();
  broker.ShiftClock(to_1971);
  Start();
  Client device = Connect(kUuid);
  device->Publish(kStatus, Status(kTime, kTimeRequest), 2, true);
  EXPECT_THAT(device->Drain(), IsEmpty());
  EXPECT_THAT(broker.Log(), HasSubstr("not setting the clock of " + kUuid));
  device->Disconnect();

  // Once it is set, the device does not seem decades old.
  broker.ShiftClock(-to_1971);
  Connect("scada")->Publish(kGetData, kCurrent);
  ExpectMail("held");
  device = Connect(kUuid);
  device->Publish(kStatus, Status(kTime + 1, kTimeRequest), 2, true);
  EXPECT_EQ(Body(device->Await(kUuid + "/DOWN/setclock")).at("fd"), kTime + 1);
}

TEST_F(BrokerTest, APlugThatReportsUptimeGetsTheDateIfTheRulesAsk) {
  Start("devices: [{match: " + kUid + ", sleepy: {dateupdate: true}}]");
  const std::string uptime = R"({"ms":"000000001388","PDIn":"01"})";
  const Client plug = Connect("plug");
  plug->Publish("eMQTT/adapter/000000000001_p1/postCyclicData", uptime);
  plug->Publish(FromPlug("_p1", "postCyclicData"), kCyclic);
  EXPECT_THAT(plug->Drain(), IsEmpty());

  const int64_t before = broker.Now();
  for (int i = 0; i < 3; ++i) plug->Publish(FromPlug("_p1", "postCyclicData"), uptime);
  const std::vector<Message> sent = plug->Drain();
  ASSERT_THAT(sent, SizeIs(1));
  EXPECT_EQ(sent[0].topic, ToPlug("", "dateUpdate"));
  const std::string ms = Body(sent[0]).at("ms");
  EXPECT_THAT(ms, testing::MatchesRegex("[0-9A-F]{12}"));
  EXPECT_THAT(std::stoll(ms, nullptr, 16), AllOf(testing::Ge(before), testing::Le(broker.Now())));
}

TEST_F(BrokerTest, StaticDataOfADisconnectedPlugComesFromTheCache) {
  Start("sleepy: {getstatdata: true}");
  const Client plug = Connect("plug");
  plug->Publish(FromPlug("_p1", "getStatData"), R"({"16":"475053","19":17})");
  Drain();
  Connect("adapter")->Publish(ToPlug("_p1", "getStatData"), R"({"Indices":[16]})");
  EXPECT_THAT(Payloads(Drain()), ElementsAre(R"({"Indices":[16]})"));

  Restart();
  Drain();
  Connect("adapter")->Publish(ToPlug("_p1", "getStatData"), R"({"Indices":[16,19]})");
  const std::vector<Message> seen = Drain();
  ASSERT_THAT(Payloads(seen), ElementsAre(R"({"16":"475053","19":17})"));
  EXPECT_EQ(seen[0].topic, FromPlug("_p1", "getStatData"));
  EXPECT_TRUE(seen[0].user_properties.contains("sluice-cached"));
}

}  // namespace
}  // namespace sluice::test
