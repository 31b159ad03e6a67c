#pragma once

#include <atomic>

namespace troupe::detail {

// Guards a few instructions of bookkeeping. Its holder never suspends and never runs user code.
class SpinLock {
 public:
  void lock() noexcept {
    if (held_.exchange(true, std::memory_order_acquire)) lock_contended();
  }
  void unlock() noexcept { held_.store(false, std::memory_order_release); }

 private:
  void lock_contended() noexcept;

  std::atomic<bool> held_{false};
};

}  // namespace troupe::detail
