#pragma once

#include <atomic>
#include <cstdint>

#include "troupe/time.hpp"

namespace troupe::detail {

struct Fiber;

// Puts one player to sleep and wakes it. A notification that comes early is kept, and `park` may
// return for no reason, so callers loop.
class Parker {
 public:
  // Null for an ordinary thread, which parks on a futex.
  explicit Parker(Fiber* fiber) noexcept : fiber_{fiber} {}

  // Only the player itself parks.
  void park(TimePoint until) noexcept;

  // Returns true if the player was parked. It then stays parked, and so alive, until the caller
  // calls `resume`, which it can do after releasing its locks.
  [[nodiscard]] bool notify() noexcept;
  void resume() noexcept;

  // For a timer: like `notify`, but leaves nothing behind if the player is already waking.
  [[nodiscard]] bool expire() noexcept;

 private:
  // NOLINTNEXTLINE(performance-enum-size): a futex has 32 bits.
  enum class State : std::uint32_t { running, notified, parked, waking };

  void block_thread(TimePoint until) noexcept;

  std::atomic<State> state_{State::running};
  Fiber* const fiber_;
};

}  // namespace troupe::detail
