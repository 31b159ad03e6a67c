#include "troupe/interruption.hpp"

#include "runtime/player_state.hpp"

namespace troupe {

using detail::PlayerState;

// An operation on a subatomic object is not cut short half way.
void checkpoint() {
  if (PlayerState& self = PlayerState::current(); self.short_locks == 0) self.checkpoint();
}

void yield() {
  PlayerState& self = PlayerState::current();
  if (self.short_locks > 0) return self.give_way();
  self.require_may_wait();
  self.yielding = true;
  if (self.simulator == nullptr) self.give_way();  // A simulation gives way at every checkpoint.
  self.checkpoint();
}

bool test_alert() {
  PlayerState& self = PlayerState::current();
  self.allow_preemption();
  return self.clear(detail::signal::alert) != detail::signal::none;
}

Shield::Shield() : player_{PlayerState::current()}, unshielded_{player_.unshielded} {
  player_.unshielded &= player_.in_callback ? detail::signal::forbidden : detail::signal::none;
  ++player_.shields;
}

Shield::~Shield() {
  --player_.shields;
  player_.unshielded |= unshielded_;
}

}  // namespace troupe
