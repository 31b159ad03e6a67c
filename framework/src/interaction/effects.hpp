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
  [[gnu::always_inline]] ~Effects() {
    if (stops_) [[unlikely]] {
      deliver();
    }
  }
  Effects(const Effects&) = delete;
  Effects& operator=(const Effects&) = delete;

  [[gnu::always_inline]] void deliver() noexcept {
    wakeups.deliver();
    if (stops_) [[unlikely]] {
      deliver_stops();
    }
  }

  [[gnu::noinline]] void stop(const std::stop_source& source) noexcept {
    if (stops_) return until_allocated([&more = stops_->more, &source] { more.push_back(source); });
    stops_ = Stops{source, {}};
  }

  // For a caller that must not run the application's stop callbacks itself.
  void move_stops_to(std::vector<std::stop_source>& stops) {
    while (const std::optional<std::stop_source> source = take_stop())
      until_allocated([&] { stops.push_back(*source); });
  }

  Wakeups wakeups;

 private:
  struct Stops {
    std::stop_source first;  // So that interrupting one run needs no memory.
    std::vector<std::stop_source> more;
  };

  [[nodiscard]] std::optional<std::stop_source> take_stop() noexcept {
    if (!stops_) return std::nullopt;
    const bool is_last = stops_->more.empty();
    std::stop_source source = std::move(is_last ? stops_->first : stops_->more.back());
    if (is_last) {
      stops_.reset();
    } else {
      stops_->more.pop_back();
    }
    return source;
  }

  [[gnu::noinline]] void deliver_stops() noexcept {
    PlayerState& player = until_allocated(PlayerState::current);
    while (std::optional<std::stop_source> source = take_stop()) player.run_stop_callbacks(*source);
  }

  std::optional<Stops> stops_;  // One flag to set and test, on the path of every run.
};

}  // namespace troupe::detail
