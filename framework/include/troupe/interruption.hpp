#pragma once

#include <cstdint>

namespace troupe {

namespace detail {
class PlayerState;
}

// Thrown by a checkpoint when the player's stage is interrupted or its runtime is being destroyed.
// Let it pass: if it is swallowed, the next checkpoint throws it again. Not a std::exception, so
// that ordinary error handling does not catch it.
class Interrupted {};

// Thrown once, by the next checkpoint after Player::alert. Not a std::exception either.
class Alerted {};

// A checkpoint: throws Interrupted or Alerted if one is due. It does not let other fibers run.
void checkpoint();

// A checkpoint that first lets other players run.
void yield();

// Reports whether the calling player has been alerted, and clears the alert. Not a checkpoint.
[[nodiscard]] bool test_alert();

// While a Shield lives, the checkpoints of the player that made it throw neither Interrupted nor
// Alerted. Both stay due until the first checkpoint after it. Shields nest.
class [[nodiscard]] Shield {
 public:
  [[nodiscard]] Shield();
  ~Shield();
  Shield(const Shield&) = delete;
  Shield& operator=(const Shield&) = delete;

 private:
  detail::PlayerState& player_;
  std::uint64_t unshielded_;
};

}  // namespace troupe
