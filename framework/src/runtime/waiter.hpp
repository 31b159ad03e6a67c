#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>

#include "runtime/player_state.hpp"
#include "troupe/detail/wait_queue.hpp"

namespace troupe::detail {

class TrackedWait;

enum class WaitResult : std::uint8_t { woken, timed_out, interrupted };

// The one wait primitive. A wake-up, the deadline and the player's signals compete for its result,
// and exactly one wins. A waker hands something over only after it has won, so a wait that ends in
// any other way holds nothing.
//
// The player makes a Waiter on its stack, publishes it under a lock, and waits. A waker withdraws
// it under that lock when it claims it; after any other result the player must.
class Waiter : public ListLink<> {
 public:
  // `what` finishes the sentence "the player waits for", and `subject` is that thing's name, if
  // any.
  Waiter(PlayerState& player, Signals signals, const char* what,
         std::string_view subject = {}) noexcept
      : player_{player}, signals_{signals}, what_{what}, subject_{subject} {}

  // While a switch pauses the player, the deadline moves on, and a checkpoint does not return.
  [[nodiscard]] WaitResult wait(TimePoint deadline = never) noexcept;
  // Whether it was woken during a pause that an interruption then ended. What woke it is stale.
  [[nodiscard]] bool was_interrupted_in_pause() const noexcept {
    return stood_still_ && (player_.due() & ~signal::alert) != signal::none;
  }

  // For a waker that has claimed it.
  [[nodiscard]] bool may_be_held() const noexcept { return player_.holdable; }

  // Joins `queue`, releases `lock`, waits, and leaves the queue again.
  template <class Lock>
  [[nodiscard]] WaitResult wait_in(WaitQueue& queue, std::unique_lock<Lock>& lock,
                                   TimePoint deadline = never) noexcept {
    queue.push_back(*this);
    lock.unlock();
    const WaitResult result = wait(deadline);
    if (result != WaitResult::woken) {
      const std::lock_guard guard{*lock.mutex()};
      if (queue.contains(*this)) queue.erase(*this);
    }
    return result;
  }

  // True while nothing is on its way to end the wait.
  [[nodiscard]] bool undisturbed() const noexcept {
    player_.wait_resource.touch(Touch::read);
    return state_.load() == State::open && !signalled();
  }

  // For a waker that no other can race with, under its lock. If the player is a fiber of the same
  // worker it cannot be running, so it is woken at once and with no atomic operation.
  [[nodiscard]] bool wake_if_local() noexcept {
    if (!player_.parker.is_local() || player_.simulator != nullptr ||
        state_.load(std::memory_order_relaxed) != State::open)
      return false;
    state_.store(State::woken, std::memory_order_relaxed);
    player_.draw_into_reaction();
    player_.parker.wake_local();
    return true;
  }

  [[nodiscard]] PlayerState& player() const noexcept { return player_; }
  [[nodiscard]] std::string_view subject() const noexcept { return subject_; }
  [[nodiscard]] std::string describe() const;

  // Who has what the player waits for. Only a simulation sets it, as no lock guards it here.
  PlayerState* const* holder = nullptr;

  // For snapshots. Set `since` beforehand if the wait only continues an earlier one.
  mutable TimePoint since = never;
  const TrackedWait* tracked = nullptr;  // While that is in the graph.

 private:
  friend class Wakeups;
  enum class State : std::uint8_t { open, given_up, claimed, releasing, woken };

  // `limit()` gives the deadline as it now stands.
  template <class Limit>
  [[nodiscard]] WaitResult wait_until(const Limit& limit) noexcept;
  [[nodiscard]] WaitResult wait_holdably(TimePoint deadline) noexcept;

  [[nodiscard]] bool signalled() const noexcept {
    return signals_ != signal::none && (player_.pending() & signals_) != signal::none;
  }
  // Whether anything but one waker could end the wait.
  void touch_if_contested() const noexcept {
    if (signals_ != signal::none || timed_) player_.wait_resource.touch(Touch::write);
  }

  [[nodiscard]] bool close(State state) noexcept {
    State expected = State::open;
    return state_.compare_exchange_strong(expected, state);
  }

  PlayerState& player_;
  const Signals signals_;
  const char* const what_;
  const std::string_view subject_;
  bool timed_ = false;
  bool stood_still_ = false;
  std::atomic<State> state_{State::open};
  Waiter* next_claimed_ = nullptr;
};

// Collects wake-ups under a lock and delivers them when it is destroyed. Declare it before the
// lock's guard: then no woken player finds the lock still held, and it may destroy the lock at
// once.
class Wakeups {
 public:
  Wakeups() noexcept = default;
  [[gnu::always_inline]] ~Wakeups() { deliver(); }
  Wakeups(const Wakeups&) = delete;
  Wakeups& operator=(const Wakeups&) = delete;

  // Wins the wait, unless something else already has. Until delivery the waiter cannot return, so
  // the caller may still write to its stack.
  [[nodiscard]] bool claim(Waiter& waiter) noexcept {
    if (Tracker::current != nullptr) [[unlikely]] {
      waiter.touch_if_contested();
      static_cast<void>(waiter.signalled());  // Had a signal come first, it might have won.
    }
    if (!waiter.close(Waiter::State::claimed)) return false;
    (first_ == nullptr ? first_ : last_->next_claimed_) = &waiter;
    last_ = &waiter;
    has_any_ = true;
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
    player.draw_into_reaction();  // Even if it has yet to park, or is still running.
    if (!player.parker.notify()) return;
    link_of(player) = nudged_;
    nudged_ = &player;
    has_any_ = true;
  }

  [[gnu::always_inline]] void deliver() noexcept {
    if (has_any_) deliver_all();
  }

 private:
  void deliver_all() noexcept;
  [[nodiscard]] static PlayerState*& link_of(PlayerState& player) noexcept {
    return player.next_to_resume[player.parker.is_local() ? 1 : 0];
  }

  Waiter* first_ = nullptr;
  Waiter* last_ = nullptr;
  PlayerState* nudged_ = nullptr;
  bool has_any_ = false;
};

}  // namespace troupe::detail
