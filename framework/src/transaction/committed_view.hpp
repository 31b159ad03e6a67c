#pragma once

#include <atomic>
#include <cstdint>

namespace troupe::detail {

void await_viewers_slowly(const std::atomic<std::uint32_t>& viewers) noexcept;

// For a value that no new CommittedView can reach.
inline void await_viewers(const std::atomic<std::uint32_t>& viewers) noexcept {
  if (viewers.load(std::memory_order_acquire) != 0) [[unlikely]] {
    await_viewers_slowly(viewers);
  }
}

}  // namespace troupe::detail
