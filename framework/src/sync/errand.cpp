#include "troupe/detail/errand.hpp"

#include "runtime/waiter.hpp"

namespace troupe::detail {

bool Errand::await(Callback cancel) {
  PlayerState& self = PlayerState::current();
  const auto wait = [&](Signals signals) {
    std::unique_lock guard{lock_};
    if (finished_) return true;
    Waiter waiter{self, signals, "an operation on another thread"};
    return waiter.wait_in(waiters_, guard) == WaitResult::woken;
  };
  if (wait(self.receptive())) return false;
  cancel();
  wait(signal::none);
  return true;
}

void Errand::finish() noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{lock_};
  finished_ = true;
  wakeups.claim_all(waiters_);
}

}  // namespace troupe::detail
