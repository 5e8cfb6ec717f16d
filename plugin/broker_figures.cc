#include "plugin/broker_figures.h"

#include "plugin/mosquitto_api.h"

namespace sluice::plugin {

BrokerFigures::BrokerFigures() {
  // Some are `unsigned long`, which is narrower on other machines.
  if (sizeof(unsigned long) != sizeof(uint64_t) || !Extensions::Get().is_2_0()) return;
  Figure* next = figures_.data();
  const auto add = [&](const char* symbol, std::string_view name, std::string_view help) {
    Figure& figure = *next++;
    figure.original = static_cast<const uint64_t*>(dlsym(RTLD_DEFAULT, symbol));
    if (figure.original != nullptr) registry_.Counter(name, help).Add(figure.copy);
  };
  add("g_msgs_dropped", "sluice_broker_dropped_total",
      "Messages that Mosquitto dropped because a subscriber's queue was full.");
  add("g_pub_msgs_received", "sluice_broker_received_total", "Messages published to Mosquitto.");
  add("g_pub_msgs_sent", "sluice_broker_sent_total", "Messages that Mosquitto sent on.");
  add("g_bytes_received", "sluice_broker_received_bytes_total", "Bytes that Mosquitto read.");
  add("g_bytes_sent", "sluice_broker_sent_bytes_total", "Bytes that Mosquitto wrote.");
}

}  // namespace sluice::plugin
