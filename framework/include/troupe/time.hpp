#pragma once

#include <chrono>
#include <compare>

#ifndef __GLIBCXX__
#error "Troupe needs GNU's libstdc++: use GCC, or Clang without -stdlib=libc++"
#endif

namespace troupe {

using TimePoint = std::chrono::steady_clock::time_point;

// A length of time. Every std::chrono duration converts to it. Negative lengths become zero, and
// lengths past about 292 years become `forever()`, so no timeout can overflow.
class Duration {
 public:
  constexpr Duration() noexcept = default;

  template <class Rep, class Period>
  constexpr Duration(std::chrono::duration<Rep, Period> length) noexcept {
    const auto exact = std::chrono::duration<long double, std::nano>{length}.count();
    if (exact >= static_cast<long double>(std::chrono::nanoseconds::max().count())) {
      length_ = std::chrono::nanoseconds::max();
    } else if (exact > 0) {
      length_ = std::chrono::nanoseconds{static_cast<std::chrono::nanoseconds::rep>(exact)};
    }
  }

  [[nodiscard]] static constexpr Duration forever() noexcept {
    return std::chrono::nanoseconds::max();
  }
  [[nodiscard]] constexpr std::chrono::nanoseconds length() const noexcept { return length_; }

  friend constexpr std::strong_ordering operator<=>(Duration left, Duration right) noexcept {
    return left.length_.count() <=> right.length_.count();
  }
  friend constexpr bool operator==(Duration, Duration) noexcept = default;

  // A sum that the clock cannot hold is TimePoint::max(), which every wait takes for no limit.
  friend constexpr TimePoint operator+(TimePoint time, Duration duration) noexcept {
    const bool overflows = duration == forever() || time > TimePoint::max() - duration.length_;
    return overflows ? TimePoint::max() : time + duration.length_;
  }
  friend constexpr TimePoint operator+(Duration duration, TimePoint time) noexcept {
    return time + duration;
  }
  friend constexpr TimePoint& operator+=(TimePoint& time, Duration duration) noexcept {
    return time = time + duration;
  }

 private:
  std::chrono::nanoseconds length_{0};
};

// The calling player's clock: the steady clock, or the simulated one inside a simulation.
[[nodiscard]] TimePoint now() noexcept;

// Checkpoints. They suspend the calling player only, never its worker.
void sleep_for(Duration duration);
void sleep_until(TimePoint time);

namespace detail {

inline constexpr TimePoint never = TimePoint::max();

// The time at which `duration` from now will have passed, or `never`.
[[nodiscard]] inline TimePoint deadline_after(Duration duration) noexcept {
  return duration == Duration::forever() ? never : now() + duration;
}

// For how long switches have paused the calling player, in all.
[[nodiscard]] std::chrono::nanoseconds time_paused() noexcept;

// A deadline of the calling player's, which moves on by whatever time it then spends paused.
class PausableDeadline {
 public:
  explicit PausableDeadline(TimePoint time) noexcept
      : time_{time}, paused_before_{time != never ? time_paused() : std::chrono::nanoseconds{}} {}

  [[nodiscard]] TimePoint get() const noexcept {
    return time_ != never ? time_ + Duration{time_paused() - paused_before_} : never;
  }

 private:
  TimePoint time_;
  std::chrono::nanoseconds paused_before_;
};

}  // namespace detail
}  // namespace troupe
