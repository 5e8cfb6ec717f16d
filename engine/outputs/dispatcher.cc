#include "engine/outputs/dispatcher.h"

#include <atomic>
#include <new>
#include <thread>

#include <blockingconcurrentqueue.h>

#include "engine/outputs/json_output.h"
#include "engine/threads.h"

namespace sluice::engine {
namespace {

// A spinning worker would take a core from the broker or its clients.
struct NoSpinning : moodycamel::ConcurrentQueueDefaultTraits {
  static const int MAX_SEMA_SPINS = 0;
};

template <typename Item>
using Queue = moodycamel::BlockingConcurrentQueue<Item, NoSpinning>;

constexpr size_t kMaxSpareJobs = 64;
// What a job is charged against limits.queue: roughly its memory once it is encoded.
constexpr size_t kJobCost = 1024;
constexpr size_t kSeriesCost = 256;
constexpr size_t kSampleCost = 96;

}  // namespace

struct Dispatcher::Job {
  // The queues already order memory, with fences. This says it again in a way that
  // ThreadSanitizer can follow, so that it still checks the job itself.
  Job* Release() {
    baton.store(true, std::memory_order_release);
    return this;
  }
  Job* Acquire() {
    static_cast<void>(baton.load(std::memory_order_acquire));
    return this;
  }

  void Encode() {
    if (!readings.series.empty()) WriteJsonOutput(rules->settings, device, readings, out);
  }

  std::atomic<bool> baton;
  Shard* shard = nullptr;
  size_t cost = 0;
  int64_t arrived_at = 0;
  DeviceId device;
  std::shared_ptr<const rules::RuleSet> rules;
  std::shared_ptr<const Description> description;  // keeps the readings' PointInfo alive
  Readings readings;
  Outbox out;
  bool failed = false;
};

struct Dispatcher::Returns {
  Queue<Job*> queue;
};

// A queue keeps order only within one producer, which each token stands for.
struct Dispatcher::Shard {
  explicit Shard(Returns& returns) : to_worker(inbox), from_worker(returns.queue) {}

  Queue<Job*> inbox;  // null ends the worker
  moodycamel::ProducerToken to_worker;
  moodycamel::ProducerToken from_worker;
  std::thread worker;
  size_t jobs_out = 0;
};

Dispatcher::Dispatcher(Core& core, size_t workers)
    : core_(core), returns_(std::make_unique<Returns>()) {
  try {
    for (size_t i = 0; i < workers; ++i) {
      Shard& shard = *shards_.emplace_back(std::make_unique<Shard>(*returns_));
      shard.worker = StartThread("sluice-worker", [this, &shard] { Work(shard); });
    }
  } catch (...) {
    JoinWorkers();
    throw;
  }
}

Dispatcher::~Dispatcher() {
  JoinWorkers();
  for (Job* job = nullptr; returns_->queue.try_dequeue(job);) delete job->Acquire();
}

void Dispatcher::JoinWorkers() {
  for (const auto& shard : shards_) {
    if (!shard->worker.joinable()) continue;
    while (!shard->inbox.enqueue(shard->to_worker, nullptr)) std::this_thread::yield();
    shard->worker.join();
  }
}

void Dispatcher::Work(Shard& shard) {
  while (true) {
    Job* job = nullptr;
    shard.inbox.wait_dequeue(job);
    if (job == nullptr) return;
    try {
      job->Acquire()->Encode();
    } catch (...) {
      job->failed = true;
    }
    while (!returns_->queue.enqueue(shard.from_worker, job->Release())) std::this_thread::yield();
    core_.broker.Wake();
  }
}

bool Dispatcher::IsIdle(uint32_t shard_key) {
  if (jobs_out_ == 0) return true;
  CollectFinished();
  return shards_[shard_key % shards_.size()]->jobs_out == 0;
}

bool Dispatcher::Derive(const Device& device, Readings& readings) {
  const size_t weight = readings.samples.size() + readings.text.size() / 64;
  const bool can_hand_over = core_.ticking && !shards_.empty() && unsent_ == nullptr;
  if (IsIdle(device.shard_key) && (weight <= kMaxSamplesInPlace || !can_hand_over)) {
    in_place_.Clear();
    WriteJsonOutput(core_.settings(), device.id, readings, in_place_);
    PublishAll(in_place_);
    in_place_.Clear();
    return true;
  }
  const size_t cost = readings.series.size() * kSeriesCost + readings.samples.size() * kSampleCost +
                      readings.text.size() * 2;
  std::unique_ptr<Job> job = NewJob();
  job->arrived_at = core_.now_nanoseconds;
  job->device = device.id;
  job->rules = core_.rules;
  job->description = device.description;
  std::swap(job->readings, readings);
  Submit(device.shard_key, std::move(job), cost);
  return false;
}

void Dispatcher::Send(uint32_t shard_key, const Publication& publication) {
  if (IsIdle(shard_key)) return Publish(publication);
  std::unique_ptr<Job> job = NewJob();
  job->out.Add(publication);
  Submit(shard_key, std::move(job), publication.payload.size());
}

std::unique_ptr<Dispatcher::Job> Dispatcher::NewJob() {
  if (spare_jobs_.empty()) return std::make_unique<Job>();
  std::unique_ptr<Job> job = std::move(spare_jobs_.back());
  spare_jobs_.pop_back();
  return job;
}

void Dispatcher::Submit(uint32_t shard_key, std::unique_ptr<Job> job, size_t cost) {
  cost += kJobCost;
  // Waiting here stops the broker reading, which slows the publishers through TCP.
  while (jobs_out_ != 0 && bytes_out_ + cost > core_.settings().limits.queue) WaitForOne();

  Shard& shard = *shards_[shard_key % shards_.size()];
  job->shard = &shard;
  job->cost = cost;
  if (!shard.inbox.enqueue(shard.to_worker, job->Release())) throw std::bad_alloc();
  static_cast<void>(job.release());  // NOLINT(bugprone-unused-return-value): the queue has it
  ++shard.jobs_out;
  ++jobs_out_;
  bytes_out_ += cost;
  core_.stats.queue_bytes.Set(static_cast<int64_t>(bytes_out_));
}

void Dispatcher::CollectFinished() {
  for (Job* job = nullptr; returns_->queue.try_dequeue(job);) {
    Finish(std::unique_ptr<Job>(job->Acquire()));
  }
}

void Dispatcher::WaitForOne() {
  Job* job = nullptr;
  returns_->queue.wait_dequeue(job);
  Finish(std::unique_ptr<Job>(job->Acquire()));
}

void Dispatcher::Finish(std::unique_ptr<Job> job) {
  --job->shard->jobs_out;
  --jobs_out_;
  bytes_out_ -= job->cost;
  core_.stats.queue_bytes.Set(static_cast<int64_t>(bytes_out_));
  // The worker ran out of memory. Trying again here either succeeds or is reported.
  if (std::exchange(job->failed, false)) {
    job->out.Clear();
    job->Encode();
  }
  PublishAll(job->out);
  if (!job->readings.series.empty()) {
    core_.stats.latency.Observe(core_.clock.UnixNanoseconds() - job->arrived_at);
  }
  if (spare_jobs_.size() == kMaxSpareJobs) return;
  job->rules.reset();
  job->description.reset();
  job->readings.Clear();
  job->out.Clear();
  spare_jobs_.push_back(std::move(job));
}

void Dispatcher::Publish(const Publication& publication) {
  if (unsent_ != nullptr) [[unlikely]] {
    return unsent_->Add(publication);
  }
  core_.Publish(publication);
}

void Dispatcher::PublishAll(const Outbox& outbox) {
  outbox.ForEach([this](const Publication& publication) { Publish(publication); });
}

void Dispatcher::Stop(Outbox& unsent) {
  unsent_ = &unsent;
  while (jobs_out_ != 0) WaitForOne();
  JoinWorkers();
}

}  // namespace sluice::engine
