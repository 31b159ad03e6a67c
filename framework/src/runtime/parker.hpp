#pragma once

#include <atomic>
#include <cstdint>

#include "troupe/time.hpp"

namespace troupe::detail {

struct Fiber;
class Worker;

// Puts one player to sleep and wakes it. A notification that comes early is kept, and `park` may
// return for no reason, so callers loop.
//
// To other threads a fiber always looks parked, and they wake it through its worker's inbox. So on
// its own worker, parking and waking it take no atomic operation.
class Parker {
 public:
  // Null for an ordinary thread, which parks on a futex.
  explicit Parker(Fiber* fiber) noexcept;

  // Only the player itself parks.
  void park(TimePoint until) noexcept;

  // Returns true if the caller must call `resume`, which it can do after releasing its locks. The
  // player stays alive until then.
  [[nodiscard]] bool notify() noexcept;
  void resume() noexcept;
  // Whether the player is a fiber of the calling thread, and has not ended.
  [[nodiscard]] bool is_local() const noexcept;
  // Notifies and resumes such a player, outside a simulation.
  void wake_local() noexcept;

  // For a fiber's worker: it is starting, or another thread's wake-up has been taken from the
  // inbox.
  void rearm() noexcept { state_.exchange(State::parked); }
  // For a fiber that is ending: waits for any wake-up that is on its way, and refuses more.
  void retire() noexcept;

 private:
  // NOLINTNEXTLINE(performance-enum-size): a futex has 32 bits.
  enum class State : std::uint32_t { running, notified, parked, waking };

  void park_thread(TimePoint until) noexcept;
  [[nodiscard]] bool change(State from, State to) noexcept {
    return state_.compare_exchange_strong(from, to);
  }

  std::atomic<State> state_;
  Fiber* const fiber_;
  std::atomic<const Worker*> worker_;
};

}  // namespace troupe::detail
