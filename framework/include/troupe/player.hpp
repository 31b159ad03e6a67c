#pragma once

#include <memory>
#include <string>

#include "troupe/detail/private_access.hpp"
#include "troupe/time.hpp"

namespace troupe {

namespace detail {
class PlayerState;
}

// A handle to a fiber or an ordinary thread. Copies refer to the same player, any thread may use
// them, and dropping one neither stops nor joins the player.
class Player {
 public:
  // Declaring the copies leaves no moves, so a handle is never empty.
  Player(const Player&) = default;
  Player& operator=(const Player&) = default;
  ~Player() = default;

  [[nodiscard]] const std::string& name() const noexcept;

  // Makes the player's current or next checkpoint throw Alerted, once.
  void alert() const;

  // Waits until a spawned player has ended, and rethrows the exception that ended it, unless that
  // was Interrupted. Not a checkpoint. Throws UsageError for a thread or for the caller itself.
  void join() const;
  // The same, but returns false if the player has not ended within the limit.
  [[nodiscard]] bool join_for(Duration limit) const;

 private:
  friend class Runtime;
  friend struct detail::PrivateAccess;
  friend Player this_player();
  explicit Player(std::shared_ptr<detail::PlayerState> state) noexcept;

  std::shared_ptr<detail::PlayerState> data_;
};

// The calling fiber or thread.
[[nodiscard]] Player this_player();

}  // namespace troupe
