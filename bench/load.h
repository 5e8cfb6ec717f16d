#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "bench/workloads.h"

namespace sluice::bench {

// 32 devices and one subscriber in a closed loop against a broker on loopback.
class Load {
 public:
  Load(const Workload& workload, int port);
  Load(const Load&) = delete;
  Load& operator=(const Load&) = delete;
  ~Load();

  // Messages a second. Throws if one of their derived messages does not arrive.
  double Run(std::chrono::milliseconds duration);

 private:
  struct Link {
    int socket;
    std::string publish;  // a whole packet
    std::vector<char> unread = std::vector<char>(size_t{1} << 18);
    size_t unread_size = 0;
  };

  Link Connect(const std::string& id, int port);
  void Publish(size_t count);
  void Read(Link& link);
  size_t completed() const;

  const Workload& workload_;
  std::vector<Link> links_;  // the devices, then the subscriber
  int poller_;
  size_t published_ = 0;
  size_t acknowledged_ = 0;
  size_t derived_ = 0;
};

}  // namespace sluice::bench
