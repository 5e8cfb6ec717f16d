#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/mqtt_wire.h"

struct ssl_st;

namespace sluice::test {

using mqtt::Message;

struct Tls {
  std::string ca_file;
  std::string certificate_file;  // empty: none
  std::string key_file;
};

// A client whose every call waits for its answer. It throws if none comes or the connection ends.
// Going out of scope drops the connection without a DISCONNECT.
class TestClient {
 public:
  static constexpr int kNotAuthorised = 0x87;

  TestClient(int port, const mqtt::Login& login, const std::optional<Tls>& tls = std::nullopt);
  TestClient(const TestClient&) = delete;
  TestClient& operator=(const TestClient&) = delete;
  ~TestClient() { Drop(); }

  // With MQTT 5, messages keep their retain flag.
  void Subscribe(const std::string& filter, int qos = 2);

  // Returns the reason code, once the broker has dealt with the message.
  int Publish(const Message& message);
  int Publish(const std::string& topic, const std::string& payload, int qos = 1,
              bool retain = false) {
    return Publish({topic, payload, qos, retain});
  }

  // The two halves of a QoS 2 exchange.
  int PublishWithoutRelease(const Message& message, uint16_t id, bool duplicate);
  void Release(uint16_t id);

  // Send does not wait.
  void Send(std::string_view bytes);
  std::string AwaitPacket(mqtt::Type type);
  void Ping();

  // Takes the oldest message whose topic matches `filter`, waiting if there is none yet.
  Message Await(const std::string& filter = "#");

  // Takes those that the broker had for this client when it was called.
  std::vector<Message> Drain(const std::string& filter = "#");

  // Returns once the broker has closed the connection.
  void Disconnect();
  void Drop();

 private:
  void Fill();
  std::optional<std::string> HandleNext(mqtt::Type wanted);

  mqtt::Version version_;
  int socket_;
  std::shared_ptr<ssl_st> tls_;
  std::string unread_;
  std::deque<Message> inbox_;
  size_t received_ = 0;
  uint16_t last_id_ = 1000;
};

}  // namespace sluice::test
