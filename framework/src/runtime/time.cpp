#include "troupe/time.hpp"

#include "runtime/simulator.hpp"
#include "runtime/waiter.hpp"

namespace troupe {

using detail::PlayerState;

TimePoint now() noexcept {
  const PlayerState* const self = PlayerState::running;
  return self != nullptr && self->simulator != nullptr ? self->simulator->now()
                                                       : std::chrono::steady_clock::now();
}

void sleep_for(Duration duration) { sleep_until(detail::deadline_after(duration)); }

void sleep_until(TimePoint time) {
  PlayerState& self = PlayerState::current();
  self.checkpoint();
  detail::Waiter waiter{self, self.receptive(), "its sleep to end"};
  if (waiter.wait(time) == detail::WaitResult::interrupted) self.deliver();
}

}  // namespace troupe
