#include "runtime/spin.hpp"

#include <chrono>

#include "runtime/cancellation.hpp"
#include "troupe/detail/spin_lock.hpp"

namespace troupe::detail {

void Backoff::pause() noexcept {
  constexpr int spins = 48;
  constexpr int spins_and_yields = 128;
  if (rounds_ >= spins_and_yields) {
    const CancellationBan ban;
    std::this_thread::sleep_for(std::chrono::microseconds{20});
  } else if (++rounds_ > spins) {
    std::this_thread::yield();
  } else {
    relax_cpu();
  }
}

void UntrackedSpinLock::lock_contended() noexcept {
  Backoff backoff;
  while (held_.load(std::memory_order_relaxed) || held_.exchange(true, std::memory_order_acquire)) {
    backoff.pause();
  }
}

}  // namespace troupe::detail
