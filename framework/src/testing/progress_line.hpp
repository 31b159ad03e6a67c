#pragma once

#include <unistd.h>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <string>

namespace troupe::detail {

// Shows how far a long exploration has got, if stderr is a terminal. Not thread-safe.
class ProgressLine {
 public:
  ProgressLine(bool is_wanted, std::uint64_t limit)
      : is_wanted_{is_wanted && isatty(STDERR_FILENO) == 1}, limit_{limit} {}
  ~ProgressLine() {
    if (is_shown_) std::fputs(erase, stderr);
  }
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;

  void update(std::uint64_t schedules) {
    if (!is_wanted_ || Clock::now() < due_) return;
    due_ = Clock::now() + time_between_updates;
    is_shown_ = true;
    const std::string line = erase + ("Tried " + std::to_string(schedules)) + " of at most " +
                             std::to_string(limit_) + " schedules";
    std::fputs(line.c_str(), stderr);
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr const char* erase = "\r\x1b[K";
  static constexpr std::chrono::milliseconds time_between_updates{200};

  const bool is_wanted_;
  const std::uint64_t limit_;
  Clock::time_point due_ = Clock::now() + std::chrono::seconds{1};
  bool is_shown_ = false;
};

}  // namespace troupe::detail
