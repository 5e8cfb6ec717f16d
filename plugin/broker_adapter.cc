#include "plugin/broker_adapter.h"

#include <algorithm>
#include <memory>
#include <new>

#include <openssl/x509.h>

namespace sluice::plugin {
namespace {

using namespace std::chrono_literals;
using Action = engine::Verdict::Action;

// Mosquitto 2.0 ticks at least this often by itself.
constexpr Millis kLongestSleep = 100;
// Growing the copy anew in every pass of a busy broker would cost more than the encoding.
constexpr size_t kBusyPassBytes = size_t{8} << 20;

// From the broker's allocator, since the broker frees it, and ended with NUL as the broker's are.
void* CopyForBroker(std::string_view bytes) {
  auto* copy = static_cast<char*>(mosquitto_malloc(bytes.size() + 1));
  if (copy == nullptr) throw std::bad_alloc();
  *Put(copy, bytes) = '\0';
  return copy;
}

std::string CommonName(X509* certificate) {
  X509_NAME* subject = X509_get_subject_name(certificate);
  const int position = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
  if (position < 0) return "";
  unsigned char* text = nullptr;
  const int size =
      ASN1_STRING_to_UTF8(&text, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, position)));
  if (size < 0) return "";
  std::string name(reinterpret_cast<const char*>(text), static_cast<size_t>(size));
  OPENSSL_free(text);
  return name;
}

const mosquitto* AsClient(engine::ClientHandle handle) {
  return static_cast<const mosquitto*>(handle);
}

std::string_view OrEmpty(const char* text) { return text != nullptr ? text : ""; }

// No wildcard matches a topic that starts with '$', and the sender is acknowledged as usual. The
// topic is overwritten in place because versions differ on who frees a replaced one.
void Absorb(mosquitto_evt_message& event) {
  const std::string_view nowhere = std::string_view("$-").substr(0, std::strlen(event.topic));
  *Put(event.topic, nowhere) = '\0';
  event.payload = nullptr;
  event.payloadlen = 0;
  event.retain = false;
}

}  // namespace

void Log(engine::Severity severity, std::string_view text) noexcept {
  constexpr int kLevels[] = {MOSQ_LOG_INFO, MOSQ_LOG_WARNING, MOSQ_LOG_ERR};
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    mosquitto_log_printf(kLevels[static_cast<int>(severity)], "sluice: %.*s",
                         static_cast<int>(line.size()), line.data());
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
}

void BrokerAdapter::Submit(const engine::Publication& publication, Properties properties) {
  topic_ = publication.topic;
  const std::string client_id(publication.client_id);
  void* payload = CopyForBroker(publication.payload);
  if (mosquitto_broker_publish(client_id.empty() ? nullptr : client_id.c_str(), topic_.c_str(),
                               static_cast<int>(publication.payload.size()), payload,
                               publication.qos, publication.retain,
                               properties.get()) != MOSQ_ERR_SUCCESS) {
    mosquitto_free(payload);
    throw std::bad_alloc();
  }
  // NOLINTNEXTLINE(bugprone-unused-return-value): the broker has them now
  static_cast<void>(properties.release());
  needs_another_pass_ |= in_tick_;
}

void BrokerAdapter::Publish(const engine::Publication& publication) {
  Submit(publication, PropertiesOf(publication));
  // Answers and commands are for now or never.
  if (keep_unsent_ && publication.output != engine::Output::kProtocol) this_pass_.Add(publication);
}

int BrokerAdapter::Apply(const engine::Verdict& verdict, mosquitto_evt_message& event) {
  switch (verdict.action) {
    case Action::kRefuse:
      // Any other error would close the connection, and the device would send it again for ever.
      return MOSQ_ERR_ACL_DENIED;
    case Action::kPass:
      if (verdict.payload) {
        event.payload = CopyForBroker(*verdict.payload);
        event.payloadlen = static_cast<uint32_t>(verdict.payload->size());
      }
      event.retain = verdict.retain;
      break;
    case Action::kRepublish: {
      const engine::Publication copy{
          .topic = event.topic,
          .payload = verdict.payload.value_or(
              std::string_view(static_cast<const char*>(event.payload), event.payloadlen)),
          .qos = verdict.qos,
          .retain = verdict.retain,
          .output = engine::Output::kProtocol};
      if (keep_unsent_ && verdict.is_from_device) this_pass_.Add(copy);
      Submit(copy, CopyOf(event.properties));
      Absorb(event);
      break;
    }
    case Action::kAbsorb:
      Absorb(event);
      break;
  }
  return MOSQ_ERR_SUCCESS;
}

std::string_view BrokerAdapter::ClientId(engine::ClientHandle client) const {
  return OrEmpty(mosquitto_client_id(AsClient(client)));
}

engine::ClientFacts BrokerAdapter::Describe(engine::ClientHandle client) const {
  const mosquitto* context = AsClient(client);
  const std::unique_ptr<X509, void (*)(X509*)> certificate(
      static_cast<X509*>(mosquitto_client_certificate(context)), X509_free);
  return {.id = std::string(ClientId(client)),
          .username = std::string(OrEmpty(mosquitto_client_username(context))),
          .certificate_name = certificate != nullptr ? CommonName(certificate.get()) : "",
          .address = std::string(OrEmpty(mosquitto_client_address(context))),
          .has_certificate = certificate != nullptr,
          .is_outgoing_bridge = mosquitto_client_address(context) == nullptr,
          .port = is_2_0_ ? 0 : Extensions::Get().client_port(context)};
}

bool BrokerAdapter::HasSubscriptions(engine::ClientHandle client) const {
  return mosquitto_client_sub_count(AsClient(client)) > 0;
}

void BrokerAdapter::Wake() {
  if (ticking_.load(std::memory_order_relaxed)) waker_.Wake();
}

// 2.0 runs: list, sleep, clients, tick. 2.1 runs: list, tick, sleep, clients.
void BrokerAdapter::BeginTick() {
  ticking_.store(true, std::memory_order_relaxed);
  in_tick_ = true;
  waker_.Acknowledge();
  figures_.Copy();
  last_pass_.Clear(kBusyPassBytes);
  if (!is_2_0_) this_pass_.Clear(kBusyPassBytes);
}

void BrokerAdapter::EndTick(Millis until_next_timer) {
  in_tick_ = false;
  if (is_2_0_) {
    std::swap(last_pass_, this_pass_);
    waker_.WakeWithin(until_next_timer < kLongestSleep ? until_next_timer : kNever);
  } else {
    waker_.WakeWithin(std::exchange(needs_another_pass_, false) ? 0 : until_next_timer);
  }
}

// Passes cannot be seen, so they are guessed from the time, on the side of keeping too much.
void BrokerAdapter::BeginEventWithoutTicks() {
  figures_.Copy();
  if (!keep_unsent_) return;
  last_event_ = std::chrono::steady_clock::now();
  if (last_event_ - pass_began_ < std::chrono::milliseconds(kLongestSleep)) return;
  pass_began_ = last_event_;
  std::swap(last_pass_, this_pass_);
  this_pass_.Clear(kBusyPassBytes);
}

engine::Outbox BrokerAdapter::TakeUnsent() {
  if (!ticking_ && last_event_ != decltype(last_event_)() &&
      std::chrono::steady_clock::now() - last_event_ > 1s) {
    return {};
  }
  this_pass_.ForEach([&](const engine::Publication& message) { last_pass_.Add(message); });
  return std::move(last_pass_);
}

}  // namespace sluice::plugin
