#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "runtime/transaction_node.hpp"
#include "runtime/waiter.hpp"
#include "troupe/detail/memory_shortage.hpp"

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
  UntrackedSpinLock mutex;
  std::size_t interior_waits = 0;  // Players waiting in the middle of a role; see Stall.
  std::uint64_t compensations = 0;
  WaitGroup owners_waits;  // See role_wait.hpp.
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
    if (first_stop_) [[unlikely]] {
      deliver_stops();
    }
  }

  [[gnu::noinline]] void stop(const std::stop_source& source) noexcept {
    if (!first_stop_) {
      first_stop_ = source;
    } else {
      until_allocated([&] { more_stops_.push_back(source); });
    }
  }

  // For a caller that must not run the application's stop callbacks itself.
  void move_stops_to(std::vector<std::stop_source>& stops) {
    const std::optional<std::stop_source> first = std::exchange(first_stop_, std::nullopt);
    if (!first) return;
    until_allocated([&] { stops.reserve(stops.size() + 1 + more_stops_.size()); });
    stops.push_back(*first);
    stops.insert(stops.end(), more_stops_.begin(), more_stops_.end());
    more_stops_.clear();
  }

  Wakeups wakeups;

 private:
  [[gnu::noinline]] void deliver_stops() noexcept {
    PlayerState& player = until_allocated(PlayerState::current);
    for (; !more_stops_.empty(); more_stops_.pop_back())
      player.run_stop_callbacks(more_stops_.back());
    if (std::optional source = std::exchange(first_stop_, std::nullopt))
      player.run_stop_callbacks(*source);
  }

  std::optional<std::stop_source> first_stop_;  // So that interrupting one run needs no memory.
  std::vector<std::stop_source> more_stops_;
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
