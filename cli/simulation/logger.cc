#include "cli/simulation/logger.h"

#include <cmath>

#include <fmt/format.h>

namespace sluice::cli {
namespace {

// A sleeping logger connects at the first step of each cycle and leaves at the second.
constexpr int kSleepCycle = 5;
constexpr std::string_view kProfileRef = "Sluice_SimulatedLogger_1-0";

std::string RandomUuid(Random& random) {
  const uint64_t high = random();
  const uint64_t low = random();
  return fmt::format("{:08x}-{:04x}-4{:03x}-8{:03x}-{:012x}", high >> 32, (high >> 16) & 0xFFFF,
                     high & 0xFFF, low >> 52, low & 0xFFFFFFFFFFFF);
}

// As a share of the daily mean: low at night, with peaks at breakfast and in the evening.
double Demand(Millis now) {
  const double hour = static_cast<double>(now % kDay) / kHour;
  const auto peak = [&](double at, double width) {
    return std::exp(-std::pow((hour - at) / width, 2));
  };
  return 0.35 + 1.1 * peak(7.5, 1.6) + 0.6 * peak(13, 4) + 0.85 * peak(19, 2.2);
}

}  // namespace

Logger::Logger(const MqttClient::Server& server, int number, Habits habits, Random random)
    : number_(number),
      habits_(habits),
      random_(random),
      uuid_(RandomUuid(random_)),
      client_(server, uuid_, [this](auto topic, auto payload) { Receive(topic, payload); }),
      clock_error_(habits.sleeps ? -std::uniform_int_distribution<Millis>(5, 40)(random_) * kSecond
                                 : 0),
      usual_flow_(std::uniform_real_distribution(6.0, 24.0)(random_)),
      volume_(std::uniform_real_distribution(1e7, 9e8)(random_)) {}

Logger::Reading Logger::Measure(Millis now) {
  std::normal_distribution noise;
  const double load = Demand(now) * (1 + 0.02 * noise(random_));
  if (now_ != 0) volume_ += usual_flow_ * load * static_cast<double>(now - now_) / kSecond;
  now_ = now;
  const bool pumping = steps_ % 40 < 25;
  // Friction takes head with the square of the flow.
  return {.ts = now + clock_error_,
          .flow = usual_flow_ * load,
          .pressure = (pumping ? 4.6 : 4.1) - 0.45 * load * load + 0.01 * noise(random_),
          .battery = 3.62 - 1e-7 * static_cast<double>(steps_) + 0.003 * noise(random_),
          .volume = static_cast<int64_t>(volume_),
          .pumping = pumping};
}

void Logger::Step(Millis now) {
  log_.push_back(Measure(now));
  const int64_t phase = steps_++ % kSleepCycle;
  if (habits_.sleeps && phase != 0) return client_.Disconnect();
  if (!client_.connected()) Connect(now);
  SendLog();
  if (habits_.misbehaves && phase == 2) SendSomethingBroken(now);
}

void Logger::Connect(Millis now) {
  client_.SetWill(uuid_ + "/UP/lwt", fmt::format(R"({{"state":"Fault","time":{}}})", now), 2, true);
  client_.Connect();
  client_.Subscribe(uuid_ + "/DOWN/#", 2);
  SendStatus(now);
  if (std::exchange(introduced_, true)) return;
  Send("profile",
       fmt::format(R"({{"lucid":2,"pRef":"{}","security":[0,2,4],)"
                   R"("supportCompression":["gzip","br","deflate"]}})",
                   kProfileRef),
       1, true);
  SendConfiguration();
}

void Logger::Send(std::string_view subtopic, const std::string& payload, int qos, bool retain) {
  const bool compress = habits_.compression && subtopic != "status";
  client_.Publish(fmt::format("{}/UP/{}", uuid_, subtopic),
                  compress ? compressor_.Compress(*habits_.compression, payload) : payload, qos,
                  retain);
}

void Logger::SendStatus(Millis now) {
  Send("status",
       fmt::format(R"({{"pRef":"{}","cVer":1,"timeReq":{},"time":{}}})", kProfileRef,
                   clock_error_ != 0, now + clock_error_),
       habits_.misbehaves ? 0 : 2, !habits_.misbehaves);
}

void Logger::SendConfiguration() {
  Send(
      "configuration",
      fmt::format(
          R"({{"cVer":1,"full":true,"device":[{{"nid":"{0:.8}","name":"District {1} inlet","scan":true}}],)"
          R"("connectionSchedule":[{{"num":1,"start":0,"repeat":900000}}],"point":[)"
          R"({{"parent":1,"num":1,"type":"ai","name":"Flow","scan":true}},)"
          R"({{"parent":1,"num":2,"type":"ai","name":"Pressure","scan":true}},)"
          R"({{"parent":1,"num":3,"type":"ai","name":"Battery","className":"L.FD.Batt.Main.Volt","scan":true}},)"
          R"({{"parent":1,"num":1,"type":"c","name":"Volume","scan":true}},)"
          R"({{"parent":1,"num":1,"type":"bi","name":"Booster pump","scan":true}}],"analogue":[)"
          R"({{"parent":1,"parentType":"ai","units":"l/s","min":0,"max":80}},)"
          R"({{"parent":2,"parentType":"ai","units":"bar","min":0,"max":16}},)"
          R"({{"parent":3,"parentType":"ai","units":"V","min":0,"max":4}}],)"
          R"("counter":[{{"parent":1,"units":"l"}}],)"
          R"("binary":[{{"parent":1,"parentType":"bi","state0Name":"Stopped","state1Name":"Running"}}]}})",
          uuid_, number_),
      1, true);
}

void Logger::SendLog() {
  if (log_.empty()) return;
  const auto column = [&](auto format) {
    std::vector<std::string> cells;
    for (const Reading& reading : log_) cells.push_back(format(reading));
    return fmt::format("[{}]", fmt::join(cells, ","));
  };
  const std::string times = column([](const Reading& r) { return std::to_string(r.ts); });
  std::vector<std::string> blocks;
  const auto add = [&](std::string_view point, auto format) {
    blocks.push_back(fmt::format(R"({{{},"v":{},"ts":{}}})", point, column(format), times));
  };
  add(R"("ai":1)", [](const Reading& r) { return fmt::format("{:.2f}", r.flow); });
  add(R"("ai":2)", [](const Reading& r) { return fmt::format("{:.2f}", r.pressure); });
  if (habits_.sleeps || steps_ % kSleepCycle == 1) {
    add(R"("ai":3)", [](const Reading& r) { return fmt::format("{:.3f}", r.battery); });
    add(R"("c":1)", [](const Reading& r) { return std::to_string(r.volume); });
    add(R"("name":"Booster pump")",
        [](const Reading& r) { return std::string(r.pumping ? "1" : "0"); });
  }
  Send("data", fmt::format(R"({{"p":[{}]}})", fmt::join(blocks, ",")), 1, false);
  log_.clear();
}

void Logger::SendSomethingBroken(Millis now) {
  const std::string faults[] = {
      fmt::format(R"({{"p":[{{"ai":1,"v":[7.5,7.6],"ts":[{}]}}]}})", now),
      fmt::format(R"({{"p":[{{"ai":2,"v":[nan],"ts":[{}]}}]}})", now),
      compressor_.Compress(compression::Format::kGzip, R"({"p":[]})").substr(0, 16),
  };
  const auto which = static_cast<size_t>(steps_ / kSleepCycle + number_) % std::size(faults);
  client_.Publish(uuid_ + "/UP/data", faults[which], 1);
}

void Logger::Receive(std::string_view topic, std::string_view payload) {
  if (topic.ends_with("/setclock")) {
    clock_error_ = 0;
  } else if (topic.ends_with("/getdata")) {
    log_.push_back(Measure(now_ + 1));
    SendLog();
  } else if (topic.ends_with("/getdeviceinfo")) {
    payload.find("onfiguration") != std::string_view::npos ? SendConfiguration() : SendStatus(now_);
  }
}

void Supervisor::Step(Millis /*now*/) {
  if (!client_.connected()) client_.Connect();
  if (steps_++ % kSleepCycle != 3) return;
  client_.Publish(uuid_ + "/DOWN/getdeviceinfo", R"({"config":"status"})", 0);
  client_.Publish(uuid_ + "/DOWN/getdata", R"({"data":"current"})", 0);
}

}  // namespace sluice::cli
