#include "troupe/semaphore.hpp"

#include <utility>

#include "runtime/waiter.hpp"

namespace troupe {

using detail::PlayerState;
using detail::WaitResult;

void Semaphore::acquire() { static_cast<void>(try_acquire_until(detail::never)); }

bool Semaphore::try_acquire_for(Duration timeout) {
  return try_acquire_until(detail::deadline_after(timeout));
}

bool Semaphore::try_acquire_until(TimePoint deadline) {
  PlayerState& self = PlayerState::current();
  const detail::PausableDeadline limit{deadline};
  self.checkpoint();
  std::unique_lock guard{lock_};
  if (std::exchange(available_, false)) return true;
  detail::Waiter waiter{self, self.receptive(), "a semaphore"};
  const WaitResult result = waiter.wait_in(waiters_, guard, limit.get());
  if (result == WaitResult::woken && waiter.was_interrupted_in_pause()) {
    release();
    self.deliver();
  }
  if (result == WaitResult::interrupted) self.deliver();
  return result == WaitResult::woken;
}

bool Semaphore::try_acquire() {
  PlayerState::current().allow_preemption();
  const std::lock_guard guard{lock_};
  return std::exchange(available_, false);
}

void Semaphore::release() {
  PlayerState::current().allow_preemption();
  detail::Wakeups wakeups;
  const std::lock_guard guard{lock_};
  if (wakeups.claim_next(waiters_) == nullptr) available_ = true;
}

}  // namespace troupe
