#include "troupe/mutex.hpp"

#include "runtime/wait_for_players.hpp"
#include "troupe/errors.hpp"

namespace troupe {

using detail::PlayerState;
using detail::TrackedWait;

void Mutex::lock() { static_cast<void>(try_lock_until(detail::never)); }

bool Mutex::try_lock_for(Duration timeout) {
  return try_lock_until(detail::deadline_after(timeout));
}

bool Mutex::try_lock_until(TimePoint deadline) {
  PlayerState& self = PlayerState::current();
  self.require_may_wait();
  self.allow_preemption();
  std::unique_lock guard{lock_};
  if (holder_ == nullptr) {
    holder_ = &self;
  } else if (holder_ == &self) {
    guard.unlock();
    throw UsageError{self.describe() + " locks a Mutex that it already holds"};
  } else if (holder_ == self.acts_for) {
    guard.unlock();
    throw UsageError{"a call on a BlockingPool locks a Mutex that its caller, " +
                     self.acts_for->describe() + ", already holds"};
  } else if (!await_turn(self, guard, deadline)) {
    return false;
  }
  ++self.possessions;
  return true;
}

bool Mutex::await_turn(PlayerState& self, std::unique_lock<detail::SpinLock>& guard,
                       TimePoint deadline) noexcept {
  detail::Waiter waiter{self, detail::signal::none, "a mutex"};
  if (self.simulator != nullptr) waiter.holder = &holder_;
  // A wait that ends by itself is no deadlock.
  if (deadline != detail::never)
    return waiter.wait_in(waiters_, guard, deadline) == detail::WaitResult::woken;
  waiters_.push_back(waiter);
  guard.unlock();
  const auto name_blockers = [&](const detail::BlockerVisitor& visit) {
    const std::lock_guard reading{lock_};
    if (holder_ != &self) visit({.player = holder_});
    return TrackedWait::Needs::all;
  };
  static_cast<void>(
      detail::WaitForPlayers{waiter, TrackedWait::WayOut::closed, name_blockers}.wait());
  return true;
}

bool Mutex::try_lock() {
  PlayerState& self = PlayerState::current();
  self.allow_preemption();
  const std::lock_guard guard{lock_};
  if (holder_ != nullptr) return false;
  holder_ = &self;
  ++self.possessions;
  return true;
}

void Mutex::unlock() {
  PlayerState::current().allow_preemption();
  require_held("unlocks");
  release();
}

void Mutex::require_held(const char* operation) {
  const PlayerState& self = PlayerState::current();
  if (const std::lock_guard guard{lock_}; holder_ == &self) return;
  throw UsageError{self.describe() + " " + operation + " a Mutex that it does not hold"};
}

void Mutex::release() noexcept {
  detail::Wakeups wakeups;
  const std::lock_guard guard{lock_};
  --holder_->possessions;
  const detail::Waiter* const next = wakeups.claim_next(waiters_);
  holder_ = next != nullptr ? &next->player() : nullptr;
}

}  // namespace troupe
