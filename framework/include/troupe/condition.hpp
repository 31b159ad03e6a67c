#pragma once

#include <atomic>
#include <concepts>
#include <cstddef>
#include <mutex>

#include "troupe/detail/wait_queue.hpp"
#include "troupe/mutex.hpp"
#include "troupe/time.hpp"

namespace troupe {

// A condition variable for fibers and threads alike.
//
// Every wait is a checkpoint, and ends with the mutex held again, even when it throws. A waiter
// that leaves by timeout, alert or interruption never uses up a notification. Waiting without the
// mutex throws UsageError. For a wait that cannot be interrupted, put a Shield round it.
class Condition {
 public:
  Condition() = default;
  // It may be destroyed as soon as all its waiters have been notified.
  ~Condition();
  Condition(const Condition&) = delete;
  Condition& operator=(const Condition&) = delete;

  void wait(std::unique_lock<Mutex>& lock);

  template <std::predicate Ready>
  void wait(std::unique_lock<Mutex>& lock, Ready ready) {
    static_cast<void>(wait_until(lock, detail::never, ready));
  }

  // Returns false if the time came first.
  [[nodiscard]] bool wait_until(std::unique_lock<Mutex>& lock, TimePoint deadline);

  // Returns the last value of `ready()`.
  template <std::predicate Ready>
  [[nodiscard]] bool wait_until(std::unique_lock<Mutex>& lock, TimePoint deadline, Ready ready) {
    const detail::PausableDeadline limit{deadline};
    begin_wait(lock);
    while (!ready()) {
      if (!block(*lock.mutex(), limit.get())) return ready();
    }
    return true;
  }

  [[nodiscard]] bool wait_for(std::unique_lock<Mutex>& lock, Duration timeout) {
    return wait_until(lock, detail::deadline_after(timeout));
  }

  template <std::predicate Ready>
  [[nodiscard]] bool wait_for(std::unique_lock<Mutex>& lock, Duration timeout, Ready ready) {
    return wait_until(lock, detail::deadline_after(timeout), ready);
  }

  // If it wakes a role that a HoldSwitch could pause, it wakes the next waiter too.
  void notify_one();
  void notify_all();

 private:
  static void begin_wait(std::unique_lock<Mutex>& lock);
  [[nodiscard]] bool block(Mutex& mutex, TimePoint deadline);
  [[nodiscard]] bool wake_first(detail::Wakeups& wakeups) noexcept;
  void leave_queue(detail::Waiter& waiter) noexcept;

  detail::SpinLock lock_;
  detail::WaitQueue waiters_;
  // Waiters that gave up just as they were notified, and will yet look at the queue.
  std::atomic<std::size_t> leaving_{0};
};

}  // namespace troupe
