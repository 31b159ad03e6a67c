#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "runtime/observer_registry.hpp"
#include "troupe/time.hpp"

namespace troupe::detail {

class PlayerState;

// Replaces a worker's order of scheduling and its clock. Called on the worker's thread only.
class Simulator {
 public:
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;

  [[nodiscard]] virtual TimePoint now() const noexcept = 0;

  // Returns the index of the player to run next. `ready` is never empty.
  [[nodiscard]] virtual std::size_t choose(std::span<PlayerState* const> ready) noexcept = 0;

  // Nobody is ready before `next_timer`, which may be `never`.
  virtual void idle(TimePoint next_timer) noexcept = 0;

  // The player has passed a checkpoint that was free to throw. This may throw in its place.
  virtual void at_checkpoint(PlayerState& player) = 0;

  // Returns false if the error is for the log instead.
  [[nodiscard]] virtual bool take_error(const std::string& message) noexcept = 0;

  ObserverRegistry observer_registry;
  bool explores = false;

 protected:
  Simulator() = default;
  ~Simulator() = default;
};

}  // namespace troupe::detail
