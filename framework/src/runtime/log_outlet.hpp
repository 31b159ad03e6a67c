#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include "troupe/log.hpp"

namespace troupe::detail {

struct LogLine {
  LogLevel level = LogLevel::error;
  std::string text;
  std::chrono::system_clock::time_point time = std::chrono::system_clock::now();
};

// Writes lines to the application's sink, or else to stderr. Thread-safe. A stalled sink blocks
// only those that write to it.
class LogOutlet {
 public:
  using Sink = std::function<void(LogLevel, std::string_view)>;

  LogOutlet();

  void write(const LogLine& line);
  // Returns once the old sink is no longer in use.
  void redirect(Sink target);

  // For a fork.
  void freeze_sink() { mutex_.lock(); }
  void thaw_sink() { mutex_.unlock(); }
  void take_sink_from(const LogOutlet& frozen) noexcept { sink_ = frozen.sink_; }

 private:
  std::function<void(const LogLine&)> write_to_stderr_;
  std::recursive_mutex writing_;  // A sink may replace itself.
  std::mutex mutex_;              // Guards the next.
  std::shared_ptr<const Sink> sink_;
};

}  // namespace troupe::detail
