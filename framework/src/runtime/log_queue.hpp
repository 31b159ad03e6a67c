#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <thread>

#include "runtime/log_outlet.hpp"
#include "troupe/time.hpp"

namespace troupe::detail {

// Carries lines to an outlet on a thread of its own, which starts with the first and never ends.
// Thread-safe.
class LogQueue {
 public:
  static constexpr std::size_t capacity = 4096;

  explicit LogQueue(LogOutlet& outlet) : outlet_{outlet} {}

  // If it is full, the oldest is dropped.
  void add(LogLine line);
  // Returns whether all that have been added so far are written or dropped.
  [[nodiscard]] bool flush(Duration timeout);
  [[nodiscard]] std::uint64_t dropped();

 private:
  [[noreturn]] void carry_lines() noexcept;

  LogOutlet& outlet_;
  std::mutex mutex_;  // Guards the rest.
  std::condition_variable line_added_;
  std::condition_variable line_written_;
  std::deque<LogLine> lines_;
  std::uint64_t added_ = 0;
  std::uint64_t finished_ = 0;  // All of the first so many have been written or dropped.
  std::uint64_t dropped_ = 0;
  std::thread carrier_;
};

}  // namespace troupe::detail
