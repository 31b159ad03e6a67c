#pragma once

#include <atomic>
#include <cstddef>
#include <memory>

#include "runtime/player_state.hpp"

namespace troupe::detail {

// One player's attempts to evaluate a guard. A guard gives way in every cycle, so writers that take
// its objects in another order could keep it out for ever. Once that has happened a few times, the
// objects at which it gave way hold back everyone else, for a Precedence or until this ends.
//
// Objects are known only by their addresses, since they may be destroyed between attempts.
class GuardsTurn {
 public:
  explicit GuardsTurn(const PlayerState& player) noexcept : player_{player} {}
  ~GuardsTurn() {
    if (gate_) open_gate();
  }
  GuardsTurn(const GuardsTurn&) = delete;
  GuardsTurn& operator=(const GuardsTurn&) = delete;

  void give_way_at(const void* object) noexcept;

  // Checkpoint, if it waits. For a player in a transaction that is about to use the object.
  static void await_guards_at(const void* object, PlayerState& player) {
    if (closed_gates.load(std::memory_order_relaxed) > 0) [[unlikely]] {
      await_gates(object, player);
    }
  }

 private:
  struct Gate;
  struct Gates;

  static void await_gates(const void* object, PlayerState& player);
  void open_gate() noexcept;

  static inline constinit std::atomic<std::size_t> closed_gates{0};

  const PlayerState& player_;
  std::size_t times_given_way_ = 0;
  std::shared_ptr<Gate> gate_;
};

}  // namespace troupe::detail
