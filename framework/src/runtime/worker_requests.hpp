#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>

#include "runtime/waiter.hpp"

namespace troupe::detail {

struct Fiber;
class Inbox;
class WorkerRequest;

// How another thread has a worker do something between its fibers, while none of them runs. It may
// outlive the worker.
class WorkerRequests {
 public:
  explicit WorkerRequests(Inbox& inbox) noexcept : inbox_{&inbox} {}

  // For the worker.
  [[nodiscard]] bool has_any() const noexcept { return has_any_.load(); }
  // For about a tenth of a millisecond. Returns whether there is more to do.
  [[nodiscard]] bool serve() noexcept;
  // It will serve no more, so each counts as done.
  void close() noexcept;

  std::atomic<const Fiber*> running{nullptr};  // Only to be compared.
  // That rely on the worker. A host that has none need never poll again.
  std::atomic<std::size_t> runtimes{0};

 private:
  friend class WorkerRequest;
  void finish(WorkerRequest& request, Wakeups& wakeups) noexcept;
  void wake() noexcept;

  // Apart from the other, since a real-time worker preempts whoever wakes it.
  std::mutex inbox_mutex_;
  Inbox* inbox_;
  std::mutex mutex_;  // The worker never waits for it, and has to be woken again if it was taken.
  std::atomic<bool> was_turned_away_{false};
  bool is_closed_ = false;
  List<WorkerRequest> requests_;
  std::atomic<bool> has_any_{false};
};

// Has a worker call `step` with each number below `steps`. That must not throw or wait.
class WorkerRequest : public ListLink<> {
 public:
  WorkerRequest(std::shared_ptr<WorkerRequests> worker, std::size_t steps,
                std::function<void(std::size_t)> step);
  ~WorkerRequest() { withdraw(); }
  WorkerRequest(const WorkerRequest&) = delete;
  WorkerRequest& operator=(const WorkerRequest&) = delete;

  // Shielded. Returns how many steps were taken: all, unless the worker has taken none for the
  // length of `patience`. It takes no more afterwards.
  [[nodiscard]] std::size_t await(Duration patience) noexcept;

 private:
  friend class WorkerRequests;
  void withdraw() noexcept;

  const std::shared_ptr<WorkerRequests> worker_;
  const std::size_t steps_;
  const std::function<void(std::size_t)> step_;

  // Guarded by the worker's mutex.
  std::size_t taken_ = 0;
  TimePoint last_heard_ = std::chrono::steady_clock::now();
  WaitQueue waiters_;
};

}  // namespace troupe::detail
