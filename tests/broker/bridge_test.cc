// Two brokers that both run Sluice, bridged both ways on all topics.

#include "tests/support/broker_test.h"

namespace sluice::test {
namespace {

class Bridged : public BrokerTest {
 protected:
  void StartBoth(const std::string& rules) {
    Start(rules);
    far.Start(far.ListenerLines() + far.PluginLines(rules) +
              fmt::format("connection link\naddress 127.0.0.1:{}\ntopic # both 0\n"
                          "remote_username peer\nlocal_username peer\n",
                          broker.port()));
    far_watcher = std::make_unique<TestClient>(far.port(), mqtt::Login{.id = "far"});
    far_watcher->Subscribe("#");
    ASSERT_TRUE(Eventually([&] {
      watcher->Publish("hello", "");
      return !far_watcher->Drain().empty();
    }));
    Settle();
    Drain();
    far_watcher->Drain();
  }

  // Each round trip gives whatever is on the bridge time to bounce once more.
  void Settle() {
    for (int trip = 0; trip < 10; ++trip) {
      watcher->Publish("there", "");
      far_watcher->Await("there");
      far_watcher->Publish("back", "");
      watcher->Await("back");
    }
  }

  void TearDown() override {
    EXPECT_EQ(far.Stop(), 0) << far.Log();
    BrokerTest::TearDown();
  }

  BrokerProcess far;
  Client far_watcher;
};

TEST_F(Bridged, ACorrectedMessageDoesNotLoop) {
  StartBoth("lucid: {topics: {UP/data: {qos: 1}}}");
  const Client device = Connect(kUuid);
  device->Publish(kData, "$1" + Gzip(OneSample()), 0);
  Settle();
  EXPECT_THAT(Drain(kData), SizeIs(1));
  EXPECT_THAT(Drain(kDerived + "/point/ai1"), SizeIs(1));
  EXPECT_THAT(far_watcher->Drain(kData), SizeIs(1));
  EXPECT_THAT(far_watcher->Drain(kDerived + "/point/ai1"), SizeIs(1));
}

TEST_F(Bridged, NorDoesOneThatOnlyTheBridgeLowered) {
  StartBoth("");
  const Client device = Wake();
  Settle();
  Drain();
  Settle();
  EXPECT_THAT(Drain(kStatus), IsEmpty());
  EXPECT_THAT(Drain("sluice/#"), IsEmpty());
}

TEST_F(Bridged, WithPeersAMessageIsDerivedOnlyWhereItEnters) {
  StartBoth("security: {peers: [peer]}");
  const Client device = Wake();
  device->Publish(kData, OneSample());
  Settle();
  for (TestClient* side : {watcher.get(), far_watcher.get()}) {
    EXPECT_THAT(side->Drain(kStatus), SizeIs(1));
    EXPECT_THAT(side->Drain(kDerived + "/point/ai1"), SizeIs(1));
  }
}

}  // namespace
}  // namespace sluice::test
