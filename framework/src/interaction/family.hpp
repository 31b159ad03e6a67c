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
  void touch(Touch how, std::uint64_t part = 0) const noexcept {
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
  // `Touch::read` is for arrivals, whose order decides only who goes on to lead.
  explicit Section(Family& family, Touch how = Touch::write) noexcept : family_{family} {
    lock(how);
  }
  ~Section() {
    if (locked_) family_.mutex.unlock();
  }
  Section(const Section&) = delete;
  Section& operator=(const Section&) = delete;

  void lock(Touch how = Touch::write) noexcept {
    family_.touch(how);
    family_.mutex.lock();
    locked_ = true;
  }
  void unlock() noexcept {
    locked_ = false;
    family_.mutex.unlock();
    deliver();
  }

 private:
  Family& family_;
  bool locked_ = true;
};

}  // namespace troupe::detail
