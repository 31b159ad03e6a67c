#include "troupe/condition.hpp"

#include "runtime/spin.hpp"
#include "runtime/waiter.hpp"
#include "troupe/errors.hpp"

namespace troupe {

using detail::PlayerState;
using detail::WaitResult;

Condition::~Condition() {
  for (detail::Backoff backoff; leaving_.load() > 0;) backoff.pause();
}

void Condition::wait(std::unique_lock<Mutex>& lock) {
  static_cast<void>(wait_until(lock, detail::never));
}

bool Condition::wait_until(std::unique_lock<Mutex>& lock, TimePoint deadline) {
  const detail::PausableDeadline limit{deadline};
  begin_wait(lock);
  return block(*lock.mutex(), limit.get());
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
  waiters_.push_back(waiter);
  guard.unlock();
  const WaitResult result = waiter.wait(deadline);
  if (result != WaitResult::woken) leave_queue(waiter);
  mutex.lock();
  if (result == WaitResult::interrupted || waiter.was_interrupted_in_pause()) self.deliver();
  return result == WaitResult::woken;
}

void Condition::leave_queue(detail::Waiter& waiter) noexcept {
  if (const std::lock_guard guard{lock_}; waiters_.contains(waiter)) return waiters_.erase(waiter);
  leaving_.fetch_sub(1);  // The condition may be gone after this.
}

// Returns false if that waiter had given up, or may yet: a hold can keep it from returning until a
// stop has come, and by then the condition may be gone.
bool Condition::wake_first(detail::Wakeups& wakeups) noexcept {
  detail::Waiter& first = *waiters_.pop_front();
  if (wakeups.claim(first)) return !first.may_be_held();
  leaving_.fetch_add(1);
  return false;
}

void Condition::notify_one() {
  PlayerState::current().allow_preemption();
  detail::Wakeups wakeups;
  const std::lock_guard guard{lock_};
  for (bool woken = false; !woken && !waiters_.empty();) woken = wake_first(wakeups);
}

void Condition::notify_all() {
  PlayerState::current().allow_preemption();
  detail::Wakeups wakeups;
  const std::lock_guard guard{lock_};
  while (!waiters_.empty()) static_cast<void>(wake_first(wakeups));
}

}  // namespace troupe
