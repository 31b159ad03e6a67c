#pragma once

#include <optional>
#include <stop_token>
#include <utility>
#include <vector>

#include "runtime/waiter.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {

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

}  // namespace troupe::detail
