#pragma once

#include <atomic>
#include <cstddef>

#include "runtime/waiter.hpp"

namespace troupe::detail {

// Counts the workers of one runtime that have something to do. Whoever gives an idle worker work
// counts it in, so the count cannot reach zero while a wake-up is on its way between two of them.
class Activity {
 public:
  void worker_busy() noexcept { busy_.fetch_add(1); }

  void worker_idle() noexcept {
    if (busy_.fetch_sub(1) != 1) return;
    Wakeups wakeups;
    const std::lock_guard guard{mutex_};
    // Somebody may have made work, and begun to wait for it, since the count fell.
    if (busy_.load() == 0) wakeups.claim_all(waiters_);
  }

  void wait_until_idle(PlayerState& player) {
    std::unique_lock guard{mutex_};
    if (busy_.load() == 0) return;
    Waiter waiter{player, player.receptive(), "a runtime to be idle"};
    if (waiter.wait_in(waiters_, guard) == WaitResult::interrupted) player.deliver();
  }

 private:
  std::atomic<std::size_t> busy_{0};
  SpinLock mutex_;
  WaitQueue waiters_;
};

}  // namespace troupe::detail
