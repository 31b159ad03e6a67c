#include "troupe/detail/off_thread_call.hpp"

#include "runtime/waiter.hpp"

namespace troupe::detail {

bool OffThreadCall::await(Callback cancel) {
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

void OffThreadCall::finish() noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{lock_};
  finished_ = true;
  wakeups.claim_all(waiters_);
}

}  // namespace troupe::detail
