#pragma once

#include <chrono>

#include "troupe/time.hpp"

namespace troupe::detail {

// Says when a wait that keeps being overtaken may hold back its rivals.
//
// Its blockers may be waiting for a rival in some way that cannot be seen. So each spell of
// precedence is short, and is followed by a pause as long. A spell outlasts the longest round of
// blockers that went unhindered, and the next is longer only if this one saw them make progress.
class Precedence {
 public:
  // Call it when the wait is first blocked, and whenever all that last blocked it have gone.
  void begin_round() noexcept;

  [[nodiscard]] TimePoint until() const noexcept { return until_; }
  [[nodiscard]] bool holds() const noexcept { return now() < until_; }

 private:
  TimePoint round_began_ = never;
  TimePoint until_ = TimePoint::min();
  TimePoint pause_until_ = TimePoint::min();
  std::chrono::nanoseconds longest_round_{0};
  std::chrono::nanoseconds shortest_spell_ = std::chrono::seconds{1};
};

// For a rival that has waited to the end of a spell.
void log_vain_precedence() noexcept;

}  // namespace troupe::detail
