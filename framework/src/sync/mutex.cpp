#include "troupe/mutex.hpp"

#include "runtime/waiter.hpp"
#include "troupe/errors.hpp"

namespace troupe {

using detail::PlayerState;

void Mutex::lock() {
  PlayerState& self = PlayerState::current();
  self.require_may_wait();
  self.allow_preemption();
  std::unique_lock guard{lock_};
  if (holder_ == nullptr) {
    holder_ = &self;
  } else if (holder_ == &self) {
    guard.unlock();
    throw UsageError{self.describe() + " locks a Mutex that it already holds"};
  } else {
    detail::Waiter waiter{self, detail::signal::none, "a mutex"};
    if (self.simulator != nullptr) waiter.holder = &holder_;
    static_cast<void>(waiter.wait_in(waiters_, guard));
  }
}

bool Mutex::try_lock() {
  PlayerState& self = PlayerState::current();
  self.allow_preemption();
  const std::lock_guard guard{lock_};
  if (holder_ != nullptr) return false;
  holder_ = &self;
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
  const detail::Waiter* const next = wakeups.claim_next(waiters_);
  holder_ = next != nullptr ? &next->player() : nullptr;
}

}  // namespace troupe
