#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "runtime/observer_registry.hpp"
#include "troupe/time.hpp"

namespace troupe::detail {

class PlayerState;
class SimulatedSwitch;

// What can befall a node of a simulated cluster as it writes.
struct Mishap {
  enum class Loss : std::uint8_t { link_briefly, link_for_long, node };
  static constexpr std::uint32_t kinds = 6;
  [[nodiscard]] static constexpr Mishap of_kind(std::uint32_t kind) noexcept {
    return {static_cast<Loss>(kind / 2), kind % 2 == 1};
  }

  Loss loss = Loss::link_briefly;
  bool request_arrives = false;
};

// Replaces a worker's order of scheduling and its clock. Called on the worker's thread only.
class Simulator {
 public:
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;

  [[nodiscard]] virtual TimePoint now() const noexcept = 0;

  // Called before the players that are ready are listed for `choose`. It may wake one.
  virtual void end_step() noexcept = 0;

  // Returns the index of the player to run next. `ready` is never empty.
  [[nodiscard]] virtual std::size_t choose(std::span<PlayerState* const> ready) noexcept = 0;

  // Nobody is ready before `next_timer`, which may be `never`.
  virtual void idle(TimePoint next_timer) noexcept = 0;

  // The player has passed a checkpoint, shielded or not. This may throw in its place.
  virtual void at_checkpoint(PlayerState& player) = 0;

  // A player has enrolled in an interaction that is bound to the switch.
  virtual void meet_switch(const std::shared_ptr<SimulatedSwitch>& met) = 0;

  // The player is about to write for a node.
  [[nodiscard]] virtual std::optional<Mishap> at_cluster_write(const PlayerState& player) = 0;

  // Returns false if the error is for the log instead.
  [[nodiscard]] virtual bool take_error(const std::string& message) noexcept = 0;

  ObserverRegistry observer_registry;
  std::shared_ptr<void> coordinator;  // Of the clusters of this execution, once it has any.
  bool explores = false;

 protected:
  Simulator() = default;
  ~Simulator() = default;
};

}  // namespace troupe::detail
