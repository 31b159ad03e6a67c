#include "runtime/waiter.hpp"

#include <algorithm>
#include <utility>

#include "runtime/spin.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {

template <class Limit>
WaitResult Waiter::wait_until(const Limit& limit) noexcept {
  for (Backoff backoff;;) {
    const State state = state_.load();
    player_.accept_invitation();
    if (state == State::woken) return WaitResult::woken;
    if (state == State::releasing) {
      backoff.pause();
      continue;
    }
    TimePoint until = never;
    if (state == State::open) {
      player_.check_alarm();
      const TimePoint deadline = limit();
      if (signalled() && close(State::given_up)) {
        return WaitResult::interrupted;
      }
      if (deadline != never && now() >= deadline && close(State::given_up)) {
        return WaitResult::timed_out;
      }
      until = std::min(deadline, player_.alarm);
      if (player_.reaction != nullptr) [[unlikely]] {
        Reaction::leave(player_);
      }
    }
    player_.waiting_in = this;
    player_.parker.park(until);
    player_.waiting_in = nullptr;
    touch_if_contested();
  }
}

// Flattened down to the switch of fibers, since each call on the way costs as much as its work.
[[gnu::noinline, gnu::flatten, gnu::hot]] WaitResult Waiter::wait(TimePoint deadline) noexcept {
  timed_ = deadline != never;
  since = std::min(since, *player_.recent_time);
  if (player_.holdable) [[unlikely]] {
    return wait_holdably(deadline);
  }
  return wait_until([deadline] { return deadline; });
}

[[gnu::noinline]] WaitResult Waiter::wait_holdably(TimePoint deadline) noexcept {
  const PausableDeadline pausable{deadline};
  const WaitResult result = wait_until([&] {
    return player_.enclosure->heed_hold() == HoldEffect::goes_on ? pausable.get() : never;
  });
  const bool is_checkpoint = (signals_ & ~signal::lost) != signal::none;
  if (result != WaitResult::timed_out && is_checkpoint) stood_still_ = player_.sit_out_hold();
  return result;
}

std::string Waiter::describe() const {
  std::string text = what_;
  if (!subject_.empty()) text += " " + quoted(subject_);
  if (holder != nullptr && *holder != nullptr) text += " held by player " + quoted((*holder)->name);
  return text;
}

[[gnu::noinline]] void Wakeups::deliver_all() noexcept {
  has_any_ = false;
  while (first_ != nullptr) {
    Waiter& waiter = *std::exchange(first_, first_->next_claimed_);
    Parker& parker = waiter.player_.parker;
    waiter.player_.draw_into_reaction();
    // The player may end as soon as it sees `woken`, so it is notified before that. In between it
    // spins, as it may already have used up the notification.
    waiter.state_.store(Waiter::State::releasing, std::memory_order_relaxed);
    const bool parked = parker.notify();
    waiter.state_.store(Waiter::State::woken, std::memory_order_release);
    if (parked) parker.resume();
  }
  while (nudged_ != nullptr) {
    PlayerState& player = *std::exchange(nudged_, link_of(*nudged_));
    player.parker.resume();
  }
}

}  // namespace troupe::detail
