// The limit for anything inside Mosquitto: a plugin that looks at the topic and publishes
// ready-made messages. Each `plugin_opt_<leaf> <size>` adds one, on
// sluice/<protocol>/<device>/point/<leaf>.

#include <cstring>
#include <string>
#include <string_view>
#include <vector>

// clang-format off
#include <mosquitto.h>
#include <mosquitto_broker.h>
#pragma GCC visibility push(default)
#include <mosquitto_plugin.h>
#pragma GCC visibility pop
// clang-format on

namespace {

struct ReadyMade {
  std::string leaf;
  std::string payload;
};

struct Plugin {
  mosquitto_plugin_id_t* id;
  std::vector<ReadyMade> messages;
  std::string topic;
};

int OnMessage(int /*kind*/, void* event, void* user) {
  auto& plugin = *static_cast<Plugin*>(user);
  const std::string_view topic = static_cast<mosquitto_evt_message*>(event)->topic;
  if (topic.ends_with("/UP/data")) {
    plugin.topic.assign("sluice/lucid/").append(topic.substr(0, 36));
  } else if (topic.ends_with("/postCyclicData")) {
    plugin.topic.assign("sluice/emqtt/").append(topic.substr(14, 15));
  } else if (topic.starts_with("sensors/")) {
    plugin.topic.assign("sluice/rule/").append(topic.substr(8));
  } else {
    return MOSQ_ERR_SUCCESS;
  }
  const size_t stem = plugin.topic.append("/point/").size();
  for (const ReadyMade& message : plugin.messages) {
    plugin.topic.resize(stem);
    const size_t size = message.payload.size();
    mosquitto_broker_publish(
        nullptr, plugin.topic.append(message.leaf).c_str(), static_cast<int>(size),
        std::memcpy(mosquitto_malloc(size), message.payload.data(), size), 1, false, nullptr);
  }
  return MOSQ_ERR_SUCCESS;
}

}  // namespace

int mosquitto_plugin_version(int /*supported_version_count*/, const int* /*supported_versions*/) {
  return MOSQ_PLUGIN_VERSION;
}

int mosquitto_plugin_init(mosquitto_plugin_id_t* identifier, void** userdata,
                          mosquitto_opt* options, int option_count) {
  auto* plugin = new Plugin{identifier};
  for (int i = 0; i < option_count; ++i) {
    plugin->messages.push_back({options[i].key, std::string(std::stoul(options[i].value), 'x')});
  }
  *userdata = plugin;
  return mosquitto_callback_register(identifier, MOSQ_EVT_MESSAGE, OnMessage, nullptr, plugin);
}

int mosquitto_plugin_cleanup(void* userdata, mosquitto_opt* /*options*/, int /*option_count*/) {
  auto* plugin = static_cast<Plugin*>(userdata);
  mosquitto_callback_unregister(plugin->id, MOSQ_EVT_MESSAGE, OnMessage, nullptr);
  delete plugin;
  return MOSQ_ERR_SUCCESS;
}
