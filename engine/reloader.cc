#include "engine/reloader.h"

#include "engine/threads.h"

namespace sluice::engine {

void Reloader::Request(RuleSource source) {
  next_ = std::move(source);
  if (!busy_) StartNext();
}

void Reloader::StartNext() {
  thread_ = StartThread("sluice-reload", [this, source = std::exchange(next_, nullptr)] {
    try {
      result_ = source();
    } catch (const std::exception& error) {
      result_ = absl::InternalError(error.what());
    }
    finished_.store(true, std::memory_order_release);
    broker_.Wake();
  });
  busy_ = true;
}

void Reloader::Wait() {
  if (thread_.joinable()) thread_.join();
}

rules::LoadedRules Reloader::TakeResult() {
  Wait();
  finished_ = busy_ = false;
  rules::LoadedRules result = std::move(result_);
  if (next_) StartNext();
  return result;
}

std::vector<std::string_view> KeepFixedSettings(const rules::Settings& running,
                                                rules::Settings& fresh) {
  std::vector<std::string_view> differing;
  const auto keep = [&](std::string_view key, const auto& value, auto& target) {
    if (std::exchange(target, value) != value) differing.push_back(key);
  };
  keep("root", running.root, fresh.root);
  keep("workers", running.workers, fresh.workers);
  keep("http.listen, certificate or key", running.http, fresh.http);
  keep("store", running.store, fresh.store);
  keep("security.acl", running.acl, fresh.acl);
  keep("limits.depth", running.limits.depth, fresh.limits.depth);
  keep("limits.dead_letters", running.limits.dead_letters, fresh.limits.dead_letters);
  return differing;
}

}  // namespace sluice::engine
