#pragma once

#include <cstdint>

#include "troupe/time.hpp"

namespace troupe {

// Paces one player's loop. Its ticks are whole periods from its start, so it does not drift. A
// HoldSwitch that pauses the player which made it puts them off by that long.
class Period {
 public:
  // Throws UsageError unless `length` is from 1 µs to 24 h.
  explicit Period(Duration length, TimePoint start = now());

  // Checkpoint. Waits for the next tick. Ticks that have already passed are skipped and not made up
  // for; it logs a warning, and returns how many there were.
  std::uint64_t wait();

  // How many have been skipped in all.
  [[nodiscard]] std::uint64_t overruns() const noexcept { return overruns_; }

 private:
  std::chrono::nanoseconds length_;
  detail::PausableDeadline tick_;
  std::uint64_t overruns_ = 0;
};

}  // namespace troupe
