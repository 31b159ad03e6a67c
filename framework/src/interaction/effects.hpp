#pragma once

#include <memory>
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
  [[gnu::always_inline]] ~Effects() {
    if (first_stop_) [[unlikely]] {
      deliver();
    }
  }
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
      return;
    }
    until_allocated([&] {
      if (!more_stops_) more_stops_ = std::make_unique<Stops>();
      more_stops_->push_back(source);
    });
  }

  // For a caller that must not run the application's stop callbacks itself.
  void move_stops_to(std::vector<std::stop_source>& stops) {
    while (const std::optional<std::stop_source> source = take_stop())
      until_allocated([&] { stops.push_back(*source); });
  }

  Wakeups wakeups;

 private:
  using Stops = std::vector<std::stop_source>;

  [[nodiscard]] std::optional<std::stop_source> take_stop() noexcept {
    if (!more_stops_ || more_stops_->empty()) return std::exchange(first_stop_, std::nullopt);
    std::stop_source last = std::move(more_stops_->back());
    more_stops_->pop_back();
    return last;
  }

  [[gnu::noinline]] void deliver_stops() noexcept {
    PlayerState& player = until_allocated(PlayerState::current);
    while (std::optional<std::stop_source> source = take_stop()) player.run_stop_callbacks(*source);
  }

  std::optional<std::stop_source> first_stop_;  // So that interrupting one run needs no memory.
  std::unique_ptr<Stops> more_stops_;
};

}  // namespace troupe::detail
