#pragma once

#include <atomic>

#include "troupe/detail/footprint.hpp"

namespace troupe::detail {

// Guards a few instructions of bookkeeping. Its holder never suspends and never runs user code.
// This form is for state whose order of use cannot matter, or whose users say when it does.
class UntrackedSpinLock {
 public:
  [[gnu::always_inline]] void lock() noexcept {
    if (held_.exchange(true, std::memory_order_acquire)) lock_contended();
  }
  void unlock() noexcept { held_.store(false, std::memory_order_release); }

 private:
  void lock_contended() noexcept;

  std::atomic<bool> held_{false};
};

// The usual form: to an exhaustive search, any two steps that take it conflict.
class SpinLock {
 public:
  void lock() noexcept {
    resource_.touch(Touch::write);
    lock_.lock();
  }
  // The same, and tells a search what for, so that it can tell a reader from a writer.
  void lock_to(Touch purpose) noexcept {
    resource_.touch(purpose, 1);
    lock();
  }
  void unlock() noexcept { lock_.unlock(); }

 private:
  UntrackedSpinLock lock_;
  Resource resource_;
};

}  // namespace troupe::detail
