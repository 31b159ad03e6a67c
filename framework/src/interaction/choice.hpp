#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "interaction/faults.hpp"
#include "runtime/player_state.hpp"
#include "troupe/interaction.hpp"

namespace troupe::detail {

struct PlayedOffer {
  std::size_t index = 0;
  std::shared_ptr<const Ending> ending = nullptr;  // Null after a normal run.
};

// Throws if no run starts, unless the player's thread has been cancelled.
[[nodiscard]] PlayedOffer choose_and_play(PlayerState& player, std::span<const Offer> offers);

}  // namespace troupe::detail
