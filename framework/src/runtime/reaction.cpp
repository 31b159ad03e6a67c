#include "runtime/reaction.hpp"

#include <utility>

#include "runtime/waiter.hpp"

namespace troupe::detail {

void Reaction::Abandon::operator()(Reaction* reaction) const noexcept {
  reaction->abandoned_.store(true, std::memory_order_relaxed);
  reaction->release();
}

Reaction::Cause::Cause(Reaction& reaction, PlayerState& player) noexcept
    : player_{player}, earlier_{std::exchange(player.reaction, &reaction)} {}

Reaction::Cause::~Cause() { player_.reaction = earlier_; }

bool Reaction::await_end(PlayerState& owner, TimePoint deadline) noexcept {
  std::unique_lock guard{lock_};
  if (holds_ == 1) return true;
  Waiter waiter{owner, owner.receptive(), "the players that it woke to wait"};
  return waiter.wait_in(owner_, guard, deadline) == WaitResult::woken;
}

[[gnu::noinline]] void Reaction::invite(PlayerState& player) noexcept {
  if (abandoned_.load(std::memory_order_relaxed)) return;
  {
    const std::lock_guard guard{lock_};
    ++holds_;
  }
  if (Reaction* const earlier = player.invitation.exchange(this)) earlier->release();
  // Either this sees that the player has ended, or the player sees the invitation as it ends.
  if (!player.takes_invitations.load()) withdraw_invitation(player);
}

void Reaction::withdraw_invitation(PlayerState& player) noexcept {
  if (Reaction* const reaction = player.invitation.exchange(nullptr)) reaction->release();
}

void Reaction::leave_for_good(PlayerState& player) noexcept {
  leave(player);
  player.takes_invitations.store(false);
  withdraw_invitation(player);
}

[[gnu::noinline]] void Reaction::accept_invitation(PlayerState& player) noexcept {
  leave(player);
  player.reaction = player.invitation.exchange(nullptr);
}

[[gnu::noinline]] void Reaction::leave(PlayerState& player) noexcept {
  if (Reaction* const reaction = std::exchange(player.reaction, nullptr)) reaction->release();
}

void Reaction::release() noexcept {
  Wakeups wakeups;
  std::unique_lock guard{lock_};
  const std::size_t left = --holds_;
  if (left == 1) wakeups.claim_all(owner_);
  guard.unlock();
  if (left == 0) delete this;
}

}  // namespace troupe::detail
