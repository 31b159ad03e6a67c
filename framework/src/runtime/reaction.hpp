#pragma once

#include <atomic>
#include <cstddef>
#include <memory>

#include "troupe/detail/wait_queue.hpp"
#include "troupe/time.hpp"

namespace troupe::detail {

// The players that are still running because of one event: those that it woke, those that they
// woke, and so on. A player joins as it is woken, and leaves when it next waits or ends.
class Reaction {
 public:
  // Its owner's hold on it. Players that are late keep it alive for longer.
  struct Abandon {
    void operator()(Reaction* reaction) const noexcept;
  };
  using Handle = std::unique_ptr<Reaction, Abandon>;
  [[nodiscard]] static Handle make() { return Handle{new Reaction}; }

  // For the owner. While it lives, whoever the player wakes joins the reaction.
  class Cause {
   public:
    Cause(Reaction& reaction, PlayerState& player) noexcept;
    ~Cause();
    Cause(const Cause&) = delete;
    Cause& operator=(const Cause&) = delete;

   private:
    PlayerState& player_;
    Reaction* const earlier_;
  };

  // For the owner. Returns true once every player has left, and false at the deadline or if the
  // wait is interrupted.
  [[nodiscard]] bool await_end(PlayerState& owner, TimePoint deadline) noexcept;

  // For a member that is about to wake or interrupt `player`, and keeps it alive.
  void invite(PlayerState& player) noexcept;
  // For a player that has been woken.
  static void accept_invitation(PlayerState& player) noexcept;
  // For a player that is about to wait.
  static void leave(PlayerState& player) noexcept;
  // For a player that has ended.
  static void leave_for_good(PlayerState& player) noexcept;

 private:
  Reaction() = default;
  ~Reaction() = default;
  static void withdraw_invitation(PlayerState& player) noexcept;
  void release() noexcept;

  SpinLock lock_;
  std::size_t holds_ = 1;  // The owner's, and one for each member or invitation.
  WaitQueue owner_;
  std::atomic<bool> abandoned_{false};
};

}  // namespace troupe::detail
