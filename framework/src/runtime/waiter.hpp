#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>

#include "runtime/player_state.hpp"
#include "troupe/detail/wait_queue.hpp"

namespace troupe::detail {

enum class WaitResult : std::uint8_t { woken, timed_out, interrupted };

// The one wait primitive. A wake-up, the deadline and the player's signals compete for its result,
// and exactly one wins. A waker hands something over only after it has won, so a wait that ends in
// any other way holds nothing.
//
// The player makes a Waiter on its stack, publishes it under a lock, and waits. A waker withdraws
// it under that lock when it claims it; after any other result the player must.
class Waiter : public ListLink<> {
 public:
  // `what` finishes the sentence "the player waits for".
  Waiter(PlayerState& player, Signals signals, const char* what) noexcept
      : player_{player}, signals_{signals}, what_{what} {}

  [[nodiscard]] WaitResult wait(TimePoint deadline = never) noexcept;

  // Joins `queue`, releases `lock`, waits, and leaves the queue again.
  [[nodiscard]] WaitResult wait_in(WaitQueue& queue, std::unique_lock<SpinLock>& lock,
                                   TimePoint deadline = never) noexcept;

  // True while nothing is on its way to end the wait.
  [[nodiscard]] bool undisturbed() const noexcept {
    return state_.load() == State::open && (player_.pending.load() & signals_) == signal::none;
  }

  [[nodiscard]] PlayerState& player() const noexcept { return player_; }
  [[nodiscard]] const char* what() const noexcept { return what_; }

 private:
  friend class Wakeups;
  enum class State : std::uint8_t { open, given_up, claimed, releasing, woken };

  [[nodiscard]] bool close(State state) noexcept {
    State expected = State::open;
    return state_.compare_exchange_strong(expected, state);
  }

  PlayerState& player_;
  const Signals signals_;
  const char* const what_;
  std::atomic<State> state_{State::open};
  Waiter* next_claimed_ = nullptr;
};

// Collects wake-ups under a lock and delivers them when it is destroyed. Declare it before the
// lock's guard: then no woken player finds the lock still held, and it may destroy the lock at
// once.
class Wakeups {
 public:
  Wakeups() noexcept = default;
  ~Wakeups() { deliver(); }
  Wakeups(const Wakeups&) = delete;
  Wakeups& operator=(const Wakeups&) = delete;

  // Wins the wait, unless something else already has. Until delivery the waiter cannot return, so
  // the caller may still write to its stack.
  [[nodiscard]] bool claim(Waiter& waiter) noexcept {
    if (!waiter.close(Waiter::State::claimed)) return false;
    (first_ == nullptr ? first_ : last_->next_claimed_) = &waiter;
    last_ = &waiter;
    return true;
  }

  // Claims the first waiter that is still waiting. Returns null if there is none.
  Waiter* claim_next(WaitQueue& queue) noexcept {
    Waiter* waiter = queue.pop_front();
    while (waiter != nullptr && !claim(*waiter)) waiter = queue.pop_front();
    return waiter;
  }

  void claim_all(WaitQueue& queue) noexcept {
    while (!queue.empty()) claim_next(queue);
  }

  // Makes the player look at its signals again.
  void nudge(PlayerState& player) noexcept {
    if (!player.parker.notify()) return;
    player.next_to_resume = nudged_;
    nudged_ = &player;
  }

  void deliver() noexcept {
    if (first_ != nullptr || nudged_ != nullptr) deliver_all();
  }

 private:
  void deliver_all() noexcept;

  Waiter* first_ = nullptr;
  Waiter* last_ = nullptr;
  PlayerState* nudged_ = nullptr;
};

}  // namespace troupe::detail
