#include "tests/support/test_client.h"

#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <stdexcept>
#include <utility>

#include <openssl/ssl.h>

#include "tests/support/process.h"

namespace sluice::test {
namespace {

bool Matches(std::string_view filter, std::string_view topic) {
  if (filter == "#") return true;
  const size_t filter_end = filter.find('/');
  const size_t topic_end = topic.find('/');
  const std::string_view level = filter.substr(0, filter_end);
  if (level != "+" && level != topic.substr(0, topic_end)) return false;
  if (filter_end == std::string_view::npos || topic_end == std::string_view::npos)
    return filter_end == topic_end;
  return Matches(filter.substr(filter_end + 1), topic.substr(topic_end + 1));
}

std::shared_ptr<SSL> Handshake(int socket, const Tls& tls) {
  const std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  SSL_CTX_load_verify_locations(context.get(), tls.ca_file.c_str(), nullptr);
  SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
  if (!tls.certificate_file.empty()) {
    SSL_CTX_use_certificate_chain_file(context.get(), tls.certificate_file.c_str());
    SSL_CTX_use_PrivateKey_file(context.get(), tls.key_file.c_str(), SSL_FILETYPE_PEM);
  }
  std::shared_ptr<SSL> session(SSL_new(context.get()), SSL_free);
  SSL_set_fd(session.get(), socket);
  if (SSL_connect(session.get()) != 1) throw std::runtime_error("the TLS handshake failed");
  return session;
}

int ReasonCode(const std::string& acknowledgement) {
  return acknowledgement.size() > 2 ? acknowledgement[2] & 0xFF : 0;
}

}  // namespace

TestClient::TestClient(int port, const mqtt::Login& login, const std::optional<Tls>& tls)
    : version_(login.version), socket_(Dial(port)) {
  if (socket_ < 0) throw std::runtime_error("nothing listens on the broker's port");
  std::signal(SIGPIPE, SIG_IGN);
  const timeval patience{.tv_sec = kPatience / 1s};
  setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  if (tls) tls_ = Handshake(socket_, *tls);
  Send(mqtt::Connect(login));
  if (AwaitPacket(mqtt::kConnAck).at(1) != 0) throw std::runtime_error("the login was refused");
}

void TestClient::Drop() {
  tls_.reset();
  if (socket_ >= 0) close(std::exchange(socket_, -1));
}

void TestClient::Disconnect() {
  Send(mqtt::Frame(mqtt::kDisconnect, 0, ""));
  for (char ignored[256]; read(socket_, ignored, sizeof ignored) > 0;) {
  }
  Drop();
}

void TestClient::Send(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = tls_ ? SSL_write(tls_.get(), bytes.data(), static_cast<int>(bytes.size()))
                              : write(socket_, bytes.data(), bytes.size());
    if (sent <= 0) throw std::runtime_error("the broker closed the connection");
    bytes.remove_prefix(sent);
  }
}

void TestClient::Fill() {
  char chunk[1 << 16];
  const ssize_t size =
      tls_ ? SSL_read(tls_.get(), chunk, sizeof chunk) : read(socket_, chunk, sizeof chunk);
  if (size <= 0)
    throw std::runtime_error("the broker closed the connection, or nothing came in time");
  unread_.append(chunk, size);
}

// Deals with one packet, and gives its body if it is of the wanted type.
std::optional<std::string> TestClient::HandleNext(mqtt::Type wanted) {
  std::string_view rest = unread_;
  std::optional<mqtt::Packet> packet;
  while (!(packet = mqtt::TakePacket(rest))) {
    Fill();
    rest = unread_;
  }
  std::optional<std::string> result;
  if (packet->type == mqtt::kPublish) {
    uint16_t id = 0;
    const int qos = inbox_.emplace_back(mqtt::ReadPublish(*packet, version_, id)).qos;
    if (qos > 0) Send(mqtt::Acknowledge(qos == 1 ? mqtt::kPubAck : mqtt::kPubRec, id));
    ++received_;
  } else if (packet->type == mqtt::kPubRel) {
    Send(mqtt::Acknowledge(mqtt::kPubComp, mqtt::TakeTwoBytes(packet->body)));
    ++received_;
  } else if (packet->type == wanted) {
    result = packet->body;
  }
  unread_.erase(0, unread_.size() - rest.size());
  return result;
}

std::string TestClient::AwaitPacket(mqtt::Type type) {
  while (true) {
    if (std::optional<std::string> body = HandleNext(type)) return *body;
  }
}

void TestClient::Ping() {
  Send(mqtt::Frame(mqtt::kPingReq, 0, ""));
  AwaitPacket(mqtt::kPingResp);
}

void TestClient::Subscribe(const std::string& filter, int qos) {
  Send(mqtt::Subscribe(filter, qos, version_));
  if ((AwaitPacket(mqtt::kSubAck).back() & 0x80) != 0)
    throw std::runtime_error("the subscription was refused");
}

int TestClient::PublishWithoutRelease(const Message& message, uint16_t id, bool duplicate) {
  Send(mqtt::Publish(message, id, version_, duplicate));
  return ReasonCode(AwaitPacket(mqtt::kPubRec));
}

void TestClient::Release(uint16_t id) {
  Send(mqtt::Acknowledge(mqtt::kPubRel, id));
  AwaitPacket(mqtt::kPubComp);
}

int TestClient::Publish(const Message& message) {
  const uint16_t id = last_id_ = static_cast<uint16_t>(last_id_ % 60000 + 1);
  if (message.qos == 2) {
    const int reason = PublishWithoutRelease(message, id, false);
    if (reason < 0x80) Release(id);
    return reason;
  }
  Send(mqtt::Publish(message, id, version_));
  if (message.qos == 1) return ReasonCode(AwaitPacket(mqtt::kPubAck));
  Ping();
  return 0;
}

Message TestClient::Await(const std::string& filter) {
  for (size_t looked_at = 0;; ++looked_at) {
    try {
      while (looked_at == inbox_.size()) HandleNext(mqtt::kPublish);
    } catch (const std::runtime_error& error) {
      throw std::runtime_error("waiting for " + filter + ": " + error.what());
    }
    if (!Matches(filter, inbox_[looked_at].topic)) continue;
    Message message = std::move(inbox_[looked_at]);
    inbox_.erase(inbox_.begin() + static_cast<ptrdiff_t>(looked_at));
    return message;
  }
}

std::vector<Message> TestClient::Drain(const std::string& filter) {
  // Each ping takes a pass of the broker's loop, and a plugin's message may need two. More are
  // sent as earlier ones are acknowledged.
  for (int quiet = 0; quiet < 3;) {
    const size_t before = received_;
    Ping();
    quiet = received_ == before ? quiet + 1 : 0;
  }
  const auto taken = std::stable_partition(
      inbox_.begin(), inbox_.end(), [&](const Message& m) { return !Matches(filter, m.topic); });
  std::vector<Message> messages(std::make_move_iterator(taken),
                                std::make_move_iterator(inbox_.end()));
  inbox_.erase(taken, inbox_.end());
  return messages;
}

}  // namespace sluice::test
