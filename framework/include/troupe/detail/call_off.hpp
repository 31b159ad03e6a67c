#pragma once

#include "troupe/interaction.hpp"
#include "troupe/player.hpp"

namespace troupe::detail {

// While it lives, `call_off` can take the calling player out of a queue.
class CancellableEntry {
 public:
  CancellableEntry();
  ~CancellableEntry();
  CancellableEntry(const CancellableEntry&) = delete;
  CancellableEntry& operator=(const CancellableEntry&) = delete;
};

// Stops the player's run of the interaction, or interrupts its `play` if that has not started.
void call_off(const Interaction& interaction, const Player& player);

}  // namespace troupe::detail
