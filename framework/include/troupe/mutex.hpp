#pragma once

#include <mutex>

#include "troupe/detail/wait_queue.hpp"
#include "troupe/time.hpp"

namespace troupe {

// A first come, first served mutex for fibers and threads alike; meets the Lockable requirements.
//
// Locking is not a checkpoint, and never throws Deadlock. If `lock` is part of a cycle of waits,
// another of them does. A cycle in which none can throw is logged as an error.
class Mutex {
 public:
  // Throws UsageError if the caller already holds it.
  void lock();
  [[nodiscard]] bool try_lock();
  // Like `lock`, but they return false if the time comes first.
  [[nodiscard]] bool try_lock_until(TimePoint deadline);
  [[nodiscard]] bool try_lock_for(Duration timeout);
  // Throws UsageError if the caller does not hold it.
  void unlock();

 private:
  friend class Condition;
  [[nodiscard]] bool await_turn(detail::PlayerState& self,
                                std::unique_lock<detail::SpinLock>& guard,
                                TimePoint deadline) noexcept;
  void require_held(const char* operation);
  void release() noexcept;

  detail::SpinLock lock_;
  detail::PlayerState* holder_ = nullptr;
  detail::WaitQueue waiters_;
};

}  // namespace troupe
