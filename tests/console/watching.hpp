#pragma once

#include <algorithm>
#include <stdexcept>
#include <thread>
#include <troupe/snapshot.hpp>

#include "support/handover.hpp"

namespace support {

using troupe::Snapshot;

// Null if there is none.
[[nodiscard]] inline const Snapshot::Player* find_player(const Snapshot& snapshot,
                                                         const std::string& name) {
  const auto found = std::ranges::find(snapshot.players, name, &Snapshot::Player::name);
  return found != snapshot.players.end() ? &*found : nullptr;
}

[[nodiscard]] inline const Snapshot::Player& player_named(const Snapshot& snapshot,
                                                          const char* name) {
  const Snapshot::Player* const player = find_player(snapshot, name);
  if (player == nullptr) throw std::logic_error{std::string{"the snapshot has no player "} + name};
  return *player;
}

// Asks until the answer satisfies `holds`, and returns that.
template <class Ask, class Holds>
auto first_that(const Ask& ask, const Holds& holds) {
  for (const auto limit = std::chrono::steady_clock::now() + 2min;
       std::chrono::steady_clock::now() < limit;) {
    auto answer = ask();
    if (holds(answer)) return answer;
    std::this_thread::yield();
  }
  throw std::logic_error{"what the test waits for has not come about"};
}

}  // namespace support
