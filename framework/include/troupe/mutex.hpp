#pragma once

#include "troupe/detail/wait_queue.hpp"

namespace troupe {

// A first come, first served mutex for fibers and threads alike; meets the Lockable requirements.
// Locking is not a checkpoint.
class Mutex {
 public:
  // Throws UsageError if the caller already holds it.
  void lock();
  [[nodiscard]] bool try_lock();
  // Throws UsageError if the caller does not hold it.
  void unlock();

 private:
  friend class Condition;
  void require_held(const char* operation);
  void release() noexcept;

  detail::SpinLock lock_;
  detail::PlayerState* holder_ = nullptr;
  detail::WaitQueue waiters_;
};

}  // namespace troupe
