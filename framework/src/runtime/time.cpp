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

std::chrono::nanoseconds detail::time_paused() noexcept {
  const PlayerState* const self = PlayerState::running;
  if (self == nullptr) return {};
  const bool is_paused = self->paused_since != never;
  return self->earlier_pauses +
         (is_paused ? now() - self->paused_since : std::chrono::nanoseconds{});
}

void sleep_for(Duration duration) { sleep_until(detail::deadline_after(duration)); }

void sleep_until(TimePoint time) {
  PlayerState& self = PlayerState::current();
  const detail::PausableDeadline limit{time};
  self.checkpoint();
  detail::Waiter waiter{self, self.receptive(), "its sleep to end"};
  if (waiter.wait(limit.get()) == detail::WaitResult::interrupted) self.deliver();
}

}  // namespace troupe
