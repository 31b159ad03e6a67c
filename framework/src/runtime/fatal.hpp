#pragma once

namespace troupe::detail {

// Writes "troupe: " and `why` to stderr, and aborts. For what no exception could report.
[[noreturn]] void abort_because(const char* why) noexcept;

}  // namespace troupe::detail
