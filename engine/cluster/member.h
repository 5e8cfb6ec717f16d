#pragma once

#include <functional>

#include "engine/cluster/link.h"
#include "engine/gate/gate.h"
#include "engine/protocols/services.h"
#include "engine/sleepy/document_cache.h"
#include "engine/sleepy/post_office.h"

namespace sluice::engine {

// A node's part in a cluster, on the broker's thread. Every node knows every device and all mail.
// The node that last heard a device owns it, and alone reports on it; the others have copies.
class ClusterMember {
 public:
  ClusterMember(const Services& services, ClusterLink& link, Store& store, PostOffice& post_office,
                DocumentCache& documents, Handlers handlers, std::function<void(Device&)> drop);

  // Once the stored state is loaded. Shares what the last run did not get to.
  void Start(const ClusterPosition& position);
  void Stop();

  // Takes in the link's news. Returns whether there is more to do at once.
  bool Attend();

  void OnForgotten(const DeviceId& id);

 private:
  void Learn(SharedDevice& row);
  bool LearnPresence(Device& device, const SharedDevice& row, bool is_new);
  void ReportHealth(const absl::Status& health);
  void ResendSome();

  Services services_;
  Core& core_;
  ClusterLink& link_;
  Store& store_;
  PostOffice& post_office_;
  DocumentCache& documents_;
  Handlers handlers_;
  std::function<void(Device&)> drop_;
  std::optional<size_t> slots_to_resend_;
};

}  // namespace sluice::engine
