#pragma once

#include "troupe/interaction.hpp"
#include "troupe/player.hpp"

namespace troupe::detail {

// Stops the player's run of the interaction, or alerts it if that has not started.
void call_off(const Interaction& interaction, const Player& player);

}  // namespace troupe::detail
