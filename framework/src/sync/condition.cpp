#include "troupe/condition.hpp"

#include "runtime/waiter.hpp"
#include "troupe/errors.hpp"

namespace troupe {

using detail::PlayerState;
using detail::WaitResult;

void Condition::wait(std::unique_lock<Mutex>& lock) {
  static_cast<void>(wait_until(lock, detail::never));
}

bool Condition::wait_until(std::unique_lock<Mutex>& lock, TimePoint deadline) {
  begin_wait(lock);
  return block(*lock.mutex(), deadline);
}

void Condition::begin_wait(std::unique_lock<Mutex>& lock) {
  PlayerState& self = PlayerState::current();
  if (!lock.owns_lock()) {
    throw UsageError{self.describe() + " waits on a Condition without locking its Mutex first"};
  }
  lock.mutex()->require_held("waits on a Condition with");
  self.checkpoint();
}

bool Condition::block(Mutex& mutex, TimePoint deadline) {
  PlayerState& self = PlayerState::current();
  detail::Waiter waiter{self, self.receptive(), "a condition"};
  // Released under our lock, so that no notification can fall between leaving and joining.
  std::unique_lock guard{lock_};
  mutex.release();
  const WaitResult result = waiter.wait_in(waiters_, guard, deadline);
  mutex.lock();
  if (result == WaitResult::interrupted) self.deliver();
  return result == WaitResult::woken;
}

void Condition::notify_one() {
  PlayerState::current().allow_preemption();
  detail::Wakeups wakeups;
  const std::lock_guard guard{lock_};
  wakeups.claim_next(waiters_);
}

void Condition::notify_all() {
  PlayerState::current().allow_preemption();
  detail::Wakeups wakeups;
  const std::lock_guard guard{lock_};
  wakeups.claim_all(waiters_);
}

}  // namespace troupe
