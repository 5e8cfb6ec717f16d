#pragma once

#include "tests/support/broker_test.h"

namespace sluice::test {

inline const std::string kEjectorIodd = "iodd: ['" SLUICE_SOURCE_DIR "/configs/iodd']";
inline const std::string kPort1 = "sluice/emqtt/" + kUid + "_p1";

// A test that plays the plug kUid, with the ejector of configs/iodd/ on its port p1.
class PlugTest : public BrokerTest {
 protected:
  void Plug() {
    plug = Connect("Acme-" + kUid);
    for (const char* subinterface : {"", "_main", "_p1", "_p2"})
      plug->Subscribe("eMQTT/" + kUid + subinterface + "/+/+", 0);
  }

  void Say(const std::string& subinterface, const std::string& command,
           const std::string& payload) {
    plug->Publish(FromPlug(subinterface, command), payload, 0);
  }

  void Register(const std::string& subinterface = "_p1", int device_id = 9002,
                const std::string& more = "") {
    Say(subinterface, "regDevice",
        fmt::format(
            R"({{"VendorID":65535,"DeviceID":{},"CyclicDataBitLength":{{"PDIn":24,"PDOut":8}}{}}})",
            device_id, more));
  }

  void Cyclic(const std::string& in, const std::string& out = "") {
    Say("_p1", "postCyclicData",
        fmt::format(R"({{"ms":"{:012X}","SamplingRate":1000,"PDIn":"{}","PDOut":"{}"}})",
                    kTime + cycles_++, in, out));
  }

  // The next request to the plug must be this one. Gives its payload.
  Json Asked(const std::string& subinterface, const std::string& command) {
    const Message request = plug->Await();
    EXPECT_EQ(request.topic, ToPlug(subinterface, command));
    return Body(request);
  }

  Json AwaitEvent(const Json& code, const std::string& device = kPort1) {
    while (true) {
      if (Json event = Await(device + "/event"); event.at("code") == code) return event;
    }
  }

  Client plug;

 private:
  int cycles_ = 0;
};

}  // namespace sluice::test
