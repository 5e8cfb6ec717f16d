#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "metrics/registry.h"

namespace sluice::plugin {

// The counters behind Mosquitto's $SYS topics, which a plugin cannot subscribe to. Debian's 2.0
// exports them; with a build that does not, there are none.
class BrokerFigures {
 public:
  BrokerFigures();

  // For the broker's thread, which alone may read the originals.
  void Copy() {
    for (Figure& figure : figures_) {
      if (figure.original != nullptr) figure.copy.Set(static_cast<int64_t>(*figure.original));
    }
  }

  std::string Render() const { return registry_.Render(); }

 private:
  struct Figure {
    const uint64_t* original = nullptr;
    metrics::Value copy;
  };

  std::array<Figure, 5> figures_;
  metrics::Registry registry_;
};

}  // namespace sluice::plugin
