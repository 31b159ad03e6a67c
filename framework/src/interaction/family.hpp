#pragma once

#include <cstddef>
#include <cstdint>
#include <stop_token>
#include <vector>

#include "runtime/waiter.hpp"

namespace troupe::detail {

// What a top-level run shares with every run nested in it. One lock covers them all, so that an
// interruption reaches every level at once, and a stall can be seen whole.
struct Family {
  SpinLock mutex;
  std::size_t interior_waits = 0;  // Players waiting in the middle of a role; see Stall.
  std::uint64_t compensations = 0;
};

// What is decided under a lock but must happen after it.
class Effects {
 public:
  Effects() = default;
  ~Effects() { deliver(); }
  Effects(const Effects&) = delete;
  Effects& operator=(const Effects&) = delete;

  void deliver() noexcept {
    wakeups.deliver();
    while (!stops.empty()) {
      PlayerState::current().run_stop_callbacks(stops.back());
      stops.pop_back();
    }
  }

  Wakeups wakeups;
  std::vector<std::stop_source> stops;
};

// Holds a family's lock, and delivers its effects whenever it lets go.
class Section : public Effects {
 public:
  explicit Section(Family& family) noexcept : mutex_{family.mutex} { mutex_.lock(); }
  ~Section() {
    if (locked_) mutex_.unlock();
  }
  Section(const Section&) = delete;
  Section& operator=(const Section&) = delete;

  void lock() noexcept {
    mutex_.lock();
    locked_ = true;
  }
  void unlock() noexcept {
    locked_ = false;
    mutex_.unlock();
    deliver();
  }

 private:
  SpinLock& mutex_;
  bool locked_ = true;
};

}  // namespace troupe::detail
