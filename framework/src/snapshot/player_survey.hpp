#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "runtime/worker_requests.hpp"
#include "snapshot/signal_readings.hpp"

namespace troupe::detail {

// What was seen of one player. Its pointers are only to be compared.
struct PlayerSighting {
  struct Blocker {
    const PlayerState* player = nullptr;
    std::uint64_t owner = 0;                // The id of the player whose transaction it is.
    const TransactionNode* root = nullptr;  // Perhaps a run's.
  };

  std::shared_ptr<PlayerState> player;
  const Fiber* fiber = nullptr;
  Snapshot::Player::State state = Snapshot::Player::State::running;
  bool is_hidden = false;  // It is Troupe's own, or has ended.
  std::string waits_for = {};
  TimePoint since = never;
  std::vector<Blocker> blockers = {};
  Readings readings = {};
};

// Those of the caller's simulation, or else the real ones.
[[nodiscard]] std::deque<PlayerSighting> survey_players();

}  // namespace troupe::detail
