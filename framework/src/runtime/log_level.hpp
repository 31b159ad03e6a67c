#pragma once

#include <atomic>

#include "troupe/log.hpp"

namespace troupe::detail {

inline constinit std::atomic<LogLevel> log_level{LogLevel::warning};

// Lets a caller skip building a line that would be discarded.
[[nodiscard]] inline bool is_logged(LogLevel level) noexcept {
  return level >= log_level.load(std::memory_order_relaxed) && level != LogLevel::off;
}

// A thread that polls a runtime writes its players' lines itself, once they are waiting.
// Returns whether there were any.
[[nodiscard]] bool write_held_log_lines() noexcept;

}  // namespace troupe::detail
