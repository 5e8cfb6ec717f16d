#include "tests/support/plug_test.h"

namespace sluice::test {
namespace {

class Adapter : public PlugTest {
 protected:
  static std::string RulesWith(const std::string& more) {
    return "emqtt: {adapter: true, " + more + "}";
  }

  Json Grant(const std::string& subinterface, const std::string& command,
             const std::string& answer = R"({"Value":"Ack"})") {
    Json request = Asked(subinterface, command);
    Say(subinterface, command, answer);
    return request;
  }

  // One index a message, as a real plug does. Nothing else may be asked meanwhile.
  void AnswerRead(const std::string& subinterface, const std::vector<int>& indices) {
    EXPECT_EQ(Asked(subinterface, "getStatData").at("Indices"), Json(indices));
    for (const int index : indices) {
      EXPECT_THAT(plug->Drain(), IsEmpty());
      Say(subinterface, "getStatData", fmt::format(R"({{"{}":17}})", index));
    }
  }

  void Identify(const std::string& subinterface = "_p1") {
    AnswerRead(subinterface, {16, 17, 18, 19, 20});
    AnswerRead(subinterface, {21, 22, 23, 24});
  }

  void SwitchOn() {
    Plug();
    Say("", "regPlug", R"({"Address":"192.0.2.1","ProductName":"SICON.PLUG"})");
    Grant("", "startPlug", "{}");
    Say("", "status", R"({"Value":"On"})");
    Register("_main", 1, R"(,"Prereg":true)");
    Asked("", "startDevices");
    Register();
    EXPECT_NEAR(std::stod("0x" + Grant("", "dateUpdate").at("ms").get<std::string>()),
                static_cast<double>(broker.Now()), 10'000);
  }
};

TEST_F(Adapter, LeadsAPlugThroughAllThatTheRuleFileAsksFor) {
  Start(RulesWith(
      kEjectorIodd +
      R"(, collect: [{device: ".*_p1", cyclic: 250ms, x: [140], observe: {every: 2s, indices: [64]},
    report: {event: 6154, mode: disappears, indices: [64]}, replay: {triggers: [{event: 6154}], indices: [64, 100]}}])"));
  SwitchOn();
  Register("_p2");
  Identify();
  EXPECT_EQ(Grant("_p1", "setXConfig").at("XIndices"), Parse("[140,0,0,0]"));
  EXPECT_EQ(Grant("_p1", "startCyclicData"), Parse(R"({"SamplingRate":250})"));
  EXPECT_EQ(Grant("_p1", "startObservation"), Parse(R"({"SamplingRate":2000,"Indices":[64]})"));
  Grant("_p1", "startEvents");
  const Json report = Grant("_p1", "startReporting");
  EXPECT_EQ(report.at("Mode"), "Disappears");
  EXPECT_THAT(report.at("YIndices"), SizeIs(20));
  EXPECT_EQ(Grant("_p1", "startReplay"),
            Parse(R"({"Triggers":[{"Code":6154,"Mode":"Appears"}],"YIndices":[64,100]})"));
  Identify("_p2");
  EXPECT_EQ(Grant("_p2", "startCyclicData").at("SamplingRate"), 0);
  Grant("_p2", "startEvents");
  EXPECT_THAT(plug->Drain(), IsEmpty());

  Say("_p1", "postReport", R"({"ms":"018BED8BA670","XValues":["00000005"],"YValues":["0064"]})");
  EXPECT_EQ(Await(kPort1 + "/point/i140").at("samples").at(0).at("value"), 5);
  EXPECT_EQ(Await(kPort1 + "/point/i64").at("samples").at(0).at("value"), 10.0);
}

TEST_F(Adapter, RetriesWhatIsUnansweredAndGoesOnPastASilenceOrANak) {
  broker.UseShiftedClock();
  Start(RulesWith("retries: 1, timeout: 1m"));
  SwitchOn();
  Asked("_p1", "getStatData");
  Say("_p1", "getStatData", R"({"16":"41","17":"42","18":"43"})");
  broker.ShiftClock(61'000);
  EXPECT_EQ(Asked("_p1", "getStatData").at("Indices"), Parse("[19,20]"));
  broker.ShiftClock(61'000);
  EXPECT_EQ(AwaitEvent("no_answer").at("command"), "getStatData");
  Grant("_p1", "startCyclicData", R"({"Value":"nak","Active":10,"Max":10})");
  EXPECT_EQ(AwaitEvent("nak").at("max"), 10);
  Grant("_p1", "startEvents");
  EXPECT_THAT(plug->Drain(), IsEmpty());

  Say("_p2", "disDevice", "{}");
  AnswerRead("_p1", {19, 20, 21, 22, 23});
  AnswerRead("_p1", {24});
  Grant("_p1", "startCyclicData");
}

TEST_F(Adapter, ResumesAfterEitherSideRestartsAndFollowsAReload) {
  Start(RulesWith("timeout: 2s"));
  SwitchOn();
  Identify();
  Restart();
  Plug();
  Grant("", "dateUpdate");
  Asked("", "startDevices");
  Grant("", "dateUpdate");
  Identify();
  Grant("_p1", "startCyclicData");
  Grant("_p1", "startEvents");

  ASSERT_TRUE(broker.Reload(RulesWith("collect: [{cyclic: 5s, events: false}]")));
  EXPECT_EQ(Grant("_p1", "startCyclicData").at("SamplingRate"), 5000);
  Grant("_p1", "stopEvents");
  SwitchOn();
  Identify();
  Grant("_p1", "startCyclicData");
}

TEST_F(Adapter, MakesAnUnknownRunningPlugRegisterAgain) {
  Start(RulesWith(""));
  Plug();
  Cyclic("00");
  Asked("", "stopPlug");
  Say("", "status", R"({"Value":"Off"})");
  Asked("", "startPlug");
}

TEST_F(Adapter, StandsDownForAnotherUntilAReload) {
  StartWithMetrics(RulesWith(""));
  Plug();
  Connect("sicon")->Publish(ToPlug("", "startPlug"), "{}", 0);
  Asked("", "startPlug");
  EXPECT_EQ(AwaitEvent("adapter_stood_down", "sluice/emqtt/" + kUid).at("client"), "sicon");
  EXPECT_EQ(Metric("sluice_adapter_stood_down"), 1);
  EXPECT_THAT(broker.Log(), HasSubstr("stands down"));
  Say("", "status", R"({"Value":"Off"})");
  EXPECT_THAT(plug->Drain(), IsEmpty());
  ASSERT_TRUE(broker.Reload(RulesWith("")));
  Say("", "status", R"({"Value":"Off"})");
  plug->Await(ToPlug("", "startPlug"));
}

TEST_F(Adapter, SaysNothingInAuditMode) {
  Start("mode: audit\n" + RulesWith(""));
  Plug();
  Say("", "regPlug", "{}");
  EXPECT_THAT(plug->Drain(), IsEmpty());
}

TEST_F(Adapter, BringsTheSimulatedPlugToLifeWithTheShippedRules) {
  broker.Start(broker.ListenerLines() +
               fmt::format("plugin {}\nplugin_opt_rules {}/configs/emqtt.yaml\n", kPlugin,
                           SLUICE_SOURCE_DIR));
  Watch();
  const Process simulation({SLUICE_BINARY_DIR "/sluice", "simulate", "--port",
                            std::to_string(broker.port()), "--loggers", "0", "--misbehaving", "0",
                            "--plugs", "0", "--new-plugs", "1", "--interval", "0.05"},
                           {});
  const Json vacuum = Await("sluice/emqtt/+/point/pdin.1");
  EXPECT_EQ(vacuum.at("name"), "Vacuum");
  EXPECT_FALSE(vacuum.at("samples").at(0).contains("flags")) << "it has been given the date";
  const std::string device = "sluice/emqtt/" + vacuum.at("device").get<std::string>();
  EXPECT_EQ(Await(device + "/point/i100").at("samples").at(0).at("value"), 55.0);
  LogIn({.id = "panel", .username = "operator"})
      ->Publish(device + "/command", R"({"point":"i100","value":61})");
  EXPECT_EQ(Await(device + "/point/i100").at("samples").at(0).at("value"), 61.0);
  EXPECT_EQ(AwaitEvent("replay", device).at("status"), "complete");
  EXPECT_THAT(Drain("sluice/rejected/#"), IsEmpty());
}

}  // namespace
}  // namespace sluice::test
