#include "codecs/opcua/units.h"
#include "tests/support/plug_test.h"

namespace sluice::test {
namespace {

class OpcUa : public PlugTest, public testing::WithParamInterface<std::string> {
 protected:
  void SetUp() override {
    Start(Rules(""));
    logger = Connect(kUuid);
    logger->Publish(kConfiguration, Configuration(), 1, true);
  }

  static std::string Rules(const std::string& flow) {
    return fmt::format(
        "{}    encoding: '{}'\nemqtt: {{{}}}\npoints: [{{point: ai1, min: 0, max: 50{}}}, {{point: "
        "ai3, min: 0, max: 200}}]",
        ReadFile(SLUICE_SOURCE_DIR "/configs/opcua.yaml"), GetParam(), kEjectorIodd, flow);
  }

  // As node-opcua reads it.
  static Json Decoded(const Message& message) {
    const Output result =
        test::Run({"node", SLUICE_SOURCE_DIR "/tests/node/decode_opcua.js"}, message.payload);
    EXPECT_EQ(result.status, 0) << result.err << message.payload;
    return Parse(result.out);
  }

  Message Next(const std::string& type) {
    return watcher->Await("opcua/json/" + type + (type.ends_with("data") ? "/works/#" : "/works"));
  }

  Client logger;
};

TEST_P(OpcUa, LucidPointsAreDataAccessItems) {
  logger->Publish(
      kData,
      R"({"p":[{"ai":1,"v":[0,51,7,7],"ts":[1000,2000,3000,4000],"q":[0,64,4,16]},{"bi":0,"v":[1],"ts":[1000]},{"c":1,"v":[9007199254740993],"ts":[1000]}]})");
  const Message metadata = Next("metadata");
  EXPECT_EQ(metadata.topic, "opcua/json/metadata/works/lucid/" + kUuid);
  EXPECT_TRUE(metadata.retain && metadata.expiry);
  EXPECT_THAT(Body(metadata), SizeIs(8));
  Json fields = Decoded(metadata);
  EXPECT_EQ(fields["ai1"]["EURange"], Parse(R"({"low":0,"high":50})"));
  EXPECT_EQ(fields["ai1"]["EngineeringUnits"]["unitId"], 'G' << 16 | '5' << 8 | '1');
  EXPECT_EQ(fields["bi0"]["TrueState"]["text"], "Running");

  const Message data = Next("data");
  EXPECT_EQ(data.user_properties.at("UAMessageType"), "ua-data");
  Json messages = Body(data).at("Messages");
  EXPECT_EQ(messages[0]["MessageType"], "ua-keyframe");
  EXPECT_EQ(messages[3]["SequenceNumber"], 4);
  EXPECT_EQ(messages[0]["MetaDataVersion"], Body(metadata)["MetaData"]["ConfigurationVersion"]);
  EXPECT_EQ(Decoded(data), Parse(R"([
    {"ai1":{"type":"Double","value":0,"status":"Good","ts":1000},"bi0":{"type":"Boolean","value":true,"status":"Good","ts":1000},
     "c1":{"type":"Int64","value":"9007199254740993","status":"Good","ts":1000}},
    {"ai1":{"type":"Double","value":51,"status":"UncertainEngineeringUnitsExceeded","bits":1536,"ts":2000}},
    {"ai1":{"type":"Null","value":null,"status":"BadNoCommunication","ts":3000}},
    {"ai1":{"type":"Double","value":7,"status":"GoodLocalOverride","ts":4000}}])"));
}

TEST_P(OpcUa, AnIoddsStatesAndAReplayBecomeItems) {
  Plug();
  Register();
  Cyclic("032303");
  EXPECT_EQ(Decoded(Next("data"))[0]["pdin.1"]["value"], 80.3);
  Connect("sicon")->Publish(ToPlug("_p1", "startReplay"), R"({"YIndices":[64]})", 0);
  Drain();
  Say("_p1", "postReplay",
      R"({"SamplingRate":10,"ms":"018BED8BA670","TriggerTimestamp":"018BED8BA670","Y1":["0064","00C8","012C"]})");
  Json fields = Decoded(Next("metadata"));
  EXPECT_EQ(fields["pdin.2"]["FalseState"]["text"], "Absent");
  EXPECT_EQ(fields["i64.replay"]["XAxisDefinition"]["euRange"]["high"], 20);
  EXPECT_EQ(Decoded(Next("data"))[0]["i64.replay"]["value"], Parse("[10,20,30]"));
}

TEST_P(OpcUa, ANewUnitIsANewVersionAndTheNextValueSaysSo) {
  logger->Publish(kData, OneSample());
  Json before = Body(Next("metadata"));
  Next("data");
  ASSERT_TRUE(broker.Reload(Rules(", unit: m3/h")));
  Json after = Body(Next("metadata"));
  EXPECT_GT(after["MetaData"]["ConfigurationVersion"]["MajorVersion"],
            before["MetaData"]["ConfigurationVersion"]["MajorVersion"]);
  constexpr int kSemanticsChanged = 1 << 14;
  for (const int bits : {kSemanticsChanged, 0}) {
    logger->Publish(kData, OneSample());
    EXPECT_EQ(Decoded(Next("data"))[0]["ai1"].value("bits", 0), bits);
  }

  Restart();
  Connect(kOtherUuid)->Publish(kOtherUuid + "/UP/data", OneSample());
  EXPECT_NE(Body(Next("metadata"))["DataSetWriterId"], before["DataSetWriterId"]);
  Connect(kUuid)->Publish(kData, OneSample());
  EXPECT_EQ(Body(Next("metadata"))["DataSetWriterId"], before["DataSetWriterId"]);
  Sluice({"forget", kUuid});
  EXPECT_EQ(Next("metadata").payload, "");
}

TEST_P(OpcUa, DeadbandsThinOnlyThisOutput) {
  logger->Publish(
      kData,
      R"({"p":[{"ai":2,"v":[1,1.5,1.6,1.6],"ts":[1,2,3,4],"q":[0,0,0,32]},{"ai":3,"v":[0,20,21],"ts":[5,6,7]}]})");
  std::vector<int> times;
  for (const Json& each : Decoded(Next("data"))) times.push_back(each.front().at("ts"));
  EXPECT_THAT(times, ElementsAre(1, 3, 4, 5, 7));
  EXPECT_THAT(Await(kDerived + "/point/ai2").at("samples"), SizeIs(4));
}

TEST_P(OpcUa, ThePublisherAnnouncesItselfAndOwnsItsPrefix) {
  EXPECT_EQ(Body(Next("status")).at("Status"), 2);
  EXPECT_EQ(Body(Next("connection")).at("MessageType"), "ua-connection");
  EXPECT_EQ(logger->Publish("opcua/json/data/works/x", "{}"), TestClient::kNotAuthorised);
  Drain();
  ASSERT_TRUE(broker.Reload(""));
  EXPECT_EQ(Next("status").payload, "");
}

INSTANTIATE_TEST_SUITE_P(Encoding, OpcUa, testing::Values("1.05", "1.04"));

TEST(OpcUaUnits, HaveTheIdsOfTheFoundationsTable) {
  const std::optional<std::string> path = SharedData("opcua/UNECE_to_OPCUA.csv");
  if (!path) GTEST_SKIP() << "there is no ../shared/data";
  const std::string table = ReadFile(*path);
  const std::pair<std::string, std::string> units[] = {{"m3/h", "cubic metre per hour"},
                                                       {"m³", "cubic metre"},
                                                       {"litres", "litre"},
                                                       {"L/s", "litre per second"},
                                                       {"Ml", "megalitre"},
                                                       {"ºC", "degree Celsius"},
                                                       {"%", "percent"},
                                                       {"mg/L", "milligram per litre"},
                                                       {"μS/cm", "microsiemens per centimetre"},
                                                       {"kW·h", "kilowatt hour"},
                                                       {"psi", "pound-force per square inch"},
                                                       {"mH2O", "conventional metre of water"},
                                                       {"V", "volt"},
                                                       {"kΩ", "kiloohm"},
                                                       {"MΩ", "megaohm"},
                                                       {"Ω", "ohm"},
                                                       {"gal/min", "US gallon per minute"},
                                                       {"pH", "pH (potential of Hydrogen)"}};
  for (const auto& [unit, name] : units) {
    const size_t row = table.find(fmt::format(",{},", opcua::UnitId(unit)));
    ASSERT_NE(row, std::string::npos) << unit;
    EXPECT_THAT(table.substr(row, table.find('\n', row) - row),
                testing::EndsWith('"' + name + '"'));
  }
  EXPECT_EQ(opcua::UnitId("furlongs"), -1);
}

}  // namespace
}  // namespace sluice::test
