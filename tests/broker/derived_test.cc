// What appears under the root.

#include "tests/support/broker_test.h"

namespace sluice::test {
namespace {

using Derived = BrokerTest;

const std::string kTwoPoints =
    R"({"p":[{"ai":1,"v":[1.5,2],"ts":[10,20]},{"c":3,"v":[7],"ts":[10]},{"ai":1,"v":[3],"ts":[15]}]})";

TEST_F(Derived, APointCarriesItsNameUnitQualityAndState) {
  Start();
  const Client device = Connect(kUuid);
  device->Publish(kConfiguration, Configuration(), 1, true);
  device->Publish(kData,
                  R"({"p":[{"name":"Flow","v":[12.3,99,61],"q":[0,64,0],"r":[4,3,3],"a":[0,101,1],
                                   "t":{"s":1700497254000,"i":900000}},
                                  {"bi":0,"v":[1],"ts":[5]}]})");
  const Message flow = watcher->Await(kDerived + "/point/ai1");
  EXPECT_EQ(flow.qos, 1);
  EXPECT_FALSE(flow.retain);
  EXPECT_EQ(Body(flow),
            Parse(R"({"protocol":"lucid","device":"123e4567-e89b-12d3-a456-426614174000",
      "point":"ai1","name":"Flow","unit":"l/s","samples":[
      {"ts":1700497254000,"value":12.3,"quality":"good"},
      {"ts":1700498154000,"value":99,"quality":"uncertain","flags":["range"],"reason":"state_change","alarm":101},
      {"ts":1700499054000,"value":61,"quality":"good","reason":"state_change","alarm":1,"state":"High"}]})"));
  EXPECT_EQ(Await(kDerived + "/point/bi0").at("samples"),
            Parse(R"([{"ts":5,"value":1,"quality":"good","state":"Running"}])"));
}

TEST_F(Derived, MetaIsRetainedAndFollowsPartialConfigurations) {
  Start();
  const Client device = Connect(kUuid);
  device->Publish(kConfiguration, Configuration(), 1, true);
  const Message meta = watcher->Await(kDerived + "/meta");
  EXPECT_TRUE(meta.retain);
  EXPECT_EQ(Body(meta).at("name"), "Mill Lane");
  EXPECT_EQ(Body(meta).at("points"), Parse(R"({
      "ai1":{"name":"Flow","unit":"l/s","min":0,"max":80.5,"alarms":{"1":"High"}},
      "bi0":{"name":"Pump","states":{"0":"Stopped","1":"Running"}},"ao1":{"name":"Valve"}})"));

  device->Publish(kConfiguration, Configuration(), 1, true);
  EXPECT_THAT(Drain(kDerived + "/meta"), IsEmpty());

  device->Publish(kConfiguration,
                  R"({"cVer":2,"analogue":[{"parent":1,"parentType":"ai","units":"m³/h"}]})", 1,
                  true);
  const Json flow = Await(kDerived + "/meta").at("points").at("ai1");
  EXPECT_EQ(flow.at("unit"), "m³/h");
  EXPECT_EQ(flow.at("max"), 80.5);
  device->Publish(kData, OneSample());
  EXPECT_EQ(Await(kDerived + "/point/ai1").at("unit"), "m³/h");

  device->Publish(kConfiguration, R"({"cVer":3,"full":true})", 1, true);
  EXPECT_THAT(Await(kDerived + "/meta").at("points"), IsEmpty());
}

TEST_F(Derived, BlocksForOnePointMakeOneMessage) {
  Start();
  Connect(kUuid)->Publish(kData, kTwoPoints);
  const std::vector<Message> seen = Drain(kDerived + "/point/ai1");
  ASSERT_THAT(seen, SizeIs(1));
  EXPECT_EQ(Body(seen[0]).at("samples"), Parse(R"([{"ts":10,"value":1.5,"quality":"good"},
      {"ts":20,"value":2,"quality":"good"},{"ts":15,"value":3,"quality":"good"}])"));
}

TEST_F(Derived, LayoutDevice) {
  Start("outputs: {json: {layout: device, qos: 0}}");
  Connect(kUuid)->Publish(kData, kTwoPoints);
  const Message seen = watcher->Await(kDerived + "/points");
  EXPECT_EQ(seen.qos, 0);
  const Json body = Body(seen);
  EXPECT_EQ(body.at("device"), kUuid);
  ASSERT_THAT(body.at("points"), SizeIs(2));
  EXPECT_THAT(body.at("points").at(0).at("samples"), SizeIs(3));
  EXPECT_EQ(body.at("points").at(1),
            Parse(R"({"point":"c3","samples":[{"ts":10,"value":7,"quality":"good"}]})"));
  EXPECT_THAT(Drain(kDerived + "/point/#"), IsEmpty());
}

TEST_F(Derived, LayoutSample) {
  Start("outputs: {json: {layout: sample}}");
  Connect(kUuid)->Publish(kData, kTwoPoints);
  std::vector<double> values;
  for (const Message& message : Drain(kDerived + "/point/ai1")) {
    ASSERT_THAT(Body(message).at("samples"), SizeIs(1));
    values.push_back(Body(message).at("samples").at(0).at("value"));
  }
  EXPECT_THAT(values, ElementsAre(1.5, 2, 3));
}

TEST_F(Derived, LastIsTheNewestSampleAndNeverGoesBack) {
  Start("outputs: {json: {last: true}}");
  const Client device = Connect(kUuid);
  device->Publish(kData, kTwoPoints);
  device->Publish(kData, OneSample("9", 19));
  const std::vector<Message> seen = Drain(kDerived + "/last/ai1");
  ASSERT_THAT(seen, SizeIs(1));
  EXPECT_TRUE(seen[0].retain);
  EXPECT_EQ(Body(seen[0]).at("samples"), Parse(R"([{"ts":20,"value":2,"quality":"good"}])"));

  // But a time far in the future does not block it.
  device->Publish(kData, OneSample("1", broker.Now() + 900 * kDayMs));
  device->Publish(kData, OneSample("4", broker.Now()));
  EXPECT_EQ(Body(Drain(kDerived + "/last/ai1").back()).at("samples").at(0).at("value"), 4);
}

TEST_F(Derived, RootPrefixAndLetterCase) {
  Start("root: site/norm\nlucid: {prefix: north/east}");
  const Client device = Connect("device");
  device->Publish("north/east/123E4567-E89B-12D3-A456-426614174000/UP/data", OneSample());
  EXPECT_EQ(Await("site/norm/lucid/" + kUuid + "/point/ai1").at("device"), kUuid);
  device->Publish("eMQTT/adapter/11aa23bc45de_p1/postCyclicData", kCyclic);
  EXPECT_EQ(Await("site/norm/emqtt/" + kUid + "_p1/point/pdin").at("device"), kUid + "_p1");
  Drain();
  device->Publish(kData, "outside the prefix");
  EXPECT_THAT(Drain(), SizeIs(1));
}

TEST_F(Derived, ADevicesTextStaysText) {
  Start();
  Connect(kUuid)->Publish(
      kData, R"({"p":[{"name":"a/+#%\u0000\u0085\uffff\"é","vs":["\"}\\\n"],"ts":[5]}]})");
  const Json body = Await(kDerived + "/point/a%2F%2B%23%25%00%C2%85%EF%BF%BF\"é");
  EXPECT_EQ(body.at("point"), Parse(R"("a/+#%\u0000\u0085\uffff\"é")"));
  EXPECT_EQ(body.at("samples").at(0).at("value"), "\"}\\\n");
}

TEST_F(Derived, NumbersStayExact) {
  Start();
  const std::string values =
      "18446744073709551615,-9223372036854775808,9007199254740993,0.1,1e-320,1."
      "7976931348623157e308";
  Connect(kUuid)->Publish(kData, R"({"p":[{"c":1,"v":[)" + values + R"(],"t":{"s":0,"i":1}}]})");
  const Json samples = Await(kDerived + "/point/c1").at("samples");
  const Json sent = Parse("[" + values + "]");
  for (size_t i = 0; i < sent.size(); ++i)
    EXPECT_EQ(samples.at(i).at("value").dump(), sent[i].dump());
}

TEST_F(Derived, EmqttErrorsUptimeAndEvents) {
  Start();
  const std::string port = "sluice/emqtt/" + kUid + "_p1";
  const Client plug = Connect("plug");
  plug->Publish(FromPlug("_p1", "postObservation"), R"({"ms":"0171DE2B57F7","64":"00fe","65":17})");
  EXPECT_EQ(Await(port + "/point/i64").at("samples"),
            Parse(R"([{"ts":1588570314743,"value":"00FE","quality":"good"}])"));
  EXPECT_EQ(Await(port + "/point/i65").at("samples"),
            Parse(R"([{"ts":1588570314743,"value":null,"quality":"bad","error":17}])"));

  plug->Publish(FromPlug("_p1", "postCyclicData"),
                R"({"ms":"000000001388","PDIn":"01","PDOut":""})");
  const Json sample = Await(port + "/point/pdin").at("samples").at(0);
  EXPECT_NEAR(sample.at("ts"), static_cast<double>(broker.Now()), 30'000);
  EXPECT_EQ(sample.at("flags"), Json{"time_substituted"});
  EXPECT_THAT(Drain(port + "/point/pdout"), IsEmpty());

  plug->Publish(FromPlug("_p1", "postEvent"),
                R"({"ms":"0171DE2B57F7","Code":6154,"Mode":"Appears","Type":"Warning"})");
  EXPECT_EQ(Await(port + "/event"),
            Parse(R"({"ts":1588570314743,"code":6154,"mode":"appears","type":"warning"})"));
}

TEST_F(Derived, ReportsTakeTheIndicesOfTheRequestThatWasAccepted) {
  Start();
  const std::string points = "sluice/emqtt/" + kUid + "_p1/point/+";
  const Client plug = Connect("plug");
  const Client adapter = Connect("adapter");
  const auto report = [&] {
    plug->Publish(FromPlug("_p1", "postReport"), R"({"ms":"0171DE2B57F7","YValues":["01"]})");
    return Await(points).at("point");
  };
  const auto request = [&](int index, const std::string& answer) {
    adapter->Publish(ToPlug("_p1", "startReporting"),
                     fmt::format(R"({{"Type":"Time","YIndices":[{},0]}})", index));
    plug->Publish(FromPlug("_p1", "startReporting"), R"({"Value":")" + answer + R"("})");
  };
  EXPECT_EQ(report(), "y1");
  request(36, "Ack");
  EXPECT_EQ(report(), "i36");
  request(40, "nak");
  EXPECT_EQ(report(), "i36");
}

}  // namespace
}  // namespace sluice::test
