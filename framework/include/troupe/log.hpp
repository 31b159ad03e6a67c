#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "troupe/time.hpp"

namespace troupe {

enum class LogLevel : std::uint8_t { debug, info, warning, error, off };

// Queues a line that starts with the caller's interaction, run, stage and role, or else its name.
// It never waits for the sink: the queue keeps the newest 4,096 lines. But a thread that has a
// polled runtime writes its own lines. Control characters are escaped, and a message is cut at
// 4,096 bytes. Not a checkpoint.
void log(LogLevel level, std::string_view message) noexcept;

// Lines below `level` are discarded. The default is `warning`.
void set_log_level(LogLevel level) noexcept;

// Sends lines to `sink`, one at a time, on the logging thread; a thread that polls a runtime writes
// its own. An empty function restores the default, stderr. It waits for a call of the old sink to
// return.
void set_log_sink(std::function<void(LogLevel, std::string_view line)> sink);

// Blocks the calling thread until the queue is empty. Returns false if `timeout` passed first.
[[nodiscard]] bool flush_log(Duration timeout);

// How many lines have been lost because the sink fell behind.
[[nodiscard]] std::uint64_t dropped_log_lines();

}  // namespace troupe
