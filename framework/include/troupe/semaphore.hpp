#pragma once

#include "troupe/detail/wait_queue.hpp"
#include "troupe/time.hpp"

namespace troupe {

// A binary semaphore for fibers and threads alike. It has no holder: anyone may release it, and
// releasing it twice is the same as once. Waiters are served first come, first served.
class Semaphore {
 public:
  explicit Semaphore(bool available = true) noexcept : available_{available} {}

  // Checkpoints. A call that throws or times out has taken nothing.
  void acquire();
  [[nodiscard]] bool try_acquire_until(TimePoint deadline);
  [[nodiscard]] bool try_acquire_for(Duration timeout);

  // Not checkpoints.
  [[nodiscard]] bool try_acquire();
  void release();

 private:
  detail::SpinLock lock_;
  bool available_;
  detail::WaitQueue waiters_;
};

}  // namespace troupe
