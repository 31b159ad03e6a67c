#pragma once

#include <chrono>
#include <thread>

namespace troupe::detail {

// For a long walk under a lock that workers need.
class LockSharing {
 public:
  [[nodiscard]] bool is_due() const noexcept {
    return std::chrono::steady_clock::now() - taken_at_ >= longest_hold;
  }

  // It sleeps, since after a mere yield it would have the lock again before a waiter had woken.
  template <class Lock>
  void let_others_in(Lock& lock) {
    lock.unlock();
    std::this_thread::sleep_for(time_for_others);
    lock.lock();
    taken_at_ = std::chrono::steady_clock::now();
  }

 private:
  static constexpr std::chrono::microseconds longest_hold{150};
  static constexpr std::chrono::microseconds time_for_others{100};

  std::chrono::steady_clock::time_point taken_at_ = std::chrono::steady_clock::now();
};

}  // namespace troupe::detail
