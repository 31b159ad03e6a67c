#include "runtime/worker_requests.hpp"

#include <algorithm>

#include "runtime/inbox.hpp"

namespace troupe::detail {

bool WorkerRequests::serve() noexcept {
  constexpr std::chrono::microseconds slice{100};
  Wakeups wakeups;
  // The asker may have been preempted while it holds this.
  const std::unique_lock guard{mutex_, std::try_to_lock};
  if (!guard) {
    was_turned_away_ = true;
    return false;
  }
  TimePoint time = std::chrono::steady_clock::now();
  for (const TimePoint end = time + slice; time < end && !requests_.empty();) {
    WorkerRequest& request = *requests_.front();
    if (request.taken_ < request.steps_) request.step_(request.taken_++);
    time = std::chrono::steady_clock::now();
    if (request.taken_ == request.steps_) finish(request, wakeups);
  }
  for (WorkerRequest& request : requests_) request.last_heard_ = time;
  return !requests_.empty();
}

void WorkerRequests::close() noexcept {
  Wakeups wakeups;
  const std::scoped_lock guard{inbox_mutex_, mutex_};
  inbox_ = nullptr;
  is_closed_ = true;
  while (WorkerRequest* const request = requests_.front()) {
    request->taken_ = request->steps_;
    finish(*request, wakeups);
  }
}

void WorkerRequests::finish(WorkerRequest& request, Wakeups& wakeups) noexcept {
  requests_.erase(request);
  has_any_.store(!requests_.empty());
  wakeups.claim_all(request.waiters_);
}

void WorkerRequests::wake() noexcept {
  const std::lock_guard guard{inbox_mutex_};
  if (inbox_ != nullptr) inbox_->wake();
}

WorkerRequest::WorkerRequest(std::shared_ptr<WorkerRequests> worker, std::size_t steps,
                             std::function<void(std::size_t)> step)
    : worker_{std::move(worker)}, steps_{steps}, step_{std::move(step)} {
  std::unique_lock guard{worker_->mutex_};
  if (worker_->is_closed_) {
    taken_ = steps_;
    return;
  }
  worker_->requests_.push_back(*this);
  worker_->has_any_.store(true);
  guard.unlock();
  worker_->wake();
}

std::size_t WorkerRequest::await(Duration patience) noexcept {
  constexpr std::chrono::milliseconds time_between_reminders{2};
  PlayerState& self = PlayerState::current();
  for (bool has_waited = false;; has_waited = true) {
    const bool was_turned_away = worker_->was_turned_away_.exchange(false);
    if (was_turned_away) worker_->wake();
    std::unique_lock guard{worker_->mutex_};
    const TimePoint time = std::chrono::steady_clock::now();
    if (was_turned_away) last_heard_ = time;
    const TimePoint limit = last_heard_ + patience.length();
    // The caller may be on that worker itself, which then gets its turn only in a wait.
    if (taken_ == steps_ || (has_waited && time >= limit)) break;
    Waiter waiter{self, signal::none, "a worker to answer"};
    static_cast<void>(
        waiter.wait_in(waiters_, guard, std::min(limit, time + time_between_reminders)));
  }
  withdraw();
  return taken_;
}

void WorkerRequest::withdraw() noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{worker_->mutex_};
  if (worker_->requests_.contains(*this)) worker_->finish(*this, wakeups);
}

}  // namespace troupe::detail
