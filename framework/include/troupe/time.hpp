#pragma once

#include <chrono>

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

  friend constexpr bool operator==(Duration, Duration) noexcept = default;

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
  if (duration == Duration::forever()) return never;
  const TimePoint time = now();
  return duration.length() < never - time ? time + duration.length() : never;
}

}  // namespace detail
}  // namespace troupe
