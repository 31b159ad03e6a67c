#pragma once

#include <cstddef>
#include <cstdint>
#include <stop_token>
#include <string>
#include <vector>

#include "runtime/waiter.hpp"

namespace troupe::detail {

// What a top-level run shares with every run nested in it. One lock covers them all, so that an
// interruption reaches every level at once, and a stall can be seen whole.
struct Family {
  // Lanes are recycled, so a family is known by its interaction and its key.
  [[gnu::always_inline]] void touch(Touch how, std::uint64_t part = 0) const noexcept {
    if (Tracker::current != nullptr) [[unlikely]] {
      interaction->touch(how, std::hash<std::string>{}(*key) + 1 + part);
    }
  }

  const Resource* interaction = nullptr;
  const std::string* key = nullptr;
  QuietLock mutex;
  std::size_t interior_waits = 0;  // Players waiting in the middle of a role; see Stall.
  std::uint64_t compensations = 0;
};

// What is decided under a lock but must happen after it.
class Effects {
 public:
  Effects() = default;
  [[gnu::always_inline]] ~Effects() { deliver(); }
  Effects(const Effects&) = delete;
  Effects& operator=(const Effects&) = delete;

  [[gnu::always_inline]] void deliver() noexcept {
    wakeups.deliver();
    if (!stops.empty()) [[unlikely]] {
      deliver_stops();
    }
  }

  Wakeups wakeups;
  std::vector<std::stop_source> stops;

 private:
  [[gnu::noinline]] void deliver_stops() noexcept {
    for (; !stops.empty(); stops.pop_back())
      PlayerState::current().run_stop_callbacks(stops.back());
  }
};

// Holds a family's lock, and delivers its effects whenever it lets go. It is on the path of every
// run, where GCC would otherwise stop inlining it.
class Section : public Effects {
 public:
  // `Touch::read` is for arrivals, whose order decides only who goes on to lead.
  [[gnu::always_inline]] explicit Section(Family& family, Touch how = Touch::write) noexcept
      : family_{family} {
    lock(how);
  }
  [[gnu::always_inline]] ~Section() {
    if (locked_) family_.mutex.unlock();
  }
  Section(const Section&) = delete;
  Section& operator=(const Section&) = delete;

  [[gnu::always_inline]] void lock(Touch how = Touch::write) noexcept {
    family_.touch(how);
    family_.mutex.lock();
    locked_ = true;
  }
  [[gnu::always_inline]] void unlock() noexcept {
    locked_ = false;
    family_.mutex.unlock();
    deliver();
  }

 private:
  Family& family_;
  bool locked_ = true;
};

}  // namespace troupe::detail
