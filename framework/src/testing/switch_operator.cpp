#include "testing/switch_operator.hpp"

#include <algorithm>
#include <utility>

#include "runtime/text.hpp"

namespace troupe::detail {

void SwitchOperator::meet(const std::shared_ptr<SimulatedSwitch>& met) {
  if (is_dismissed_) return;
  const bool is_wanted = (met->is_hold() ? options_.hold_for : options_.trip_for).has_value();
  if (is_wanted && std::ranges::find(switches_, met, &Known::target) == switches_.end())
    switches_.push_back({met});
}

const Injection* SwitchOperator::pass_for(std::size_t index, PlayerId player) {
  const Known& known = switches_[index];
  if (is_dismissed_ || known.is_due || known.target->has_cause()) return nullptr;
  const auto first = static_cast<std::uint32_t>(FaultSite::first_switch);
  return injector_.pass(FaultSite{first + static_cast<std::uint32_t>(index)}, player);
}

void SwitchOperator::press(std::size_t index, const Injection& injection,
                           const std::string& moment) {
  Known& known = switches_[index];
  injector_.note(injection, (known.target->is_hold() ? "Held " : "Tripped ") +
                                quoted(known.target->label()) + " " + moment + ".");
  known.is_due = true;
  wake();
}

void SwitchOperator::dismiss() noexcept {
  is_dismissed_ = true;
  wake();
}

void SwitchOperator::wake() noexcept {
  Wakeups wakeups;
  if (waiter_ != nullptr) static_cast<void>(wakeups.claim(*std::exchange(waiter_, nullptr)));
}

void SwitchOperator::operate(std::size_t index) {
  Known& known = switches_[index];
  if (std::exchange(known.is_due, false)) {
    const auto& length = known.target->is_hold() ? options_.hold_for : options_.trip_for;
    known.release_at = now() + length.value_or(Duration{});
    known.cause = known.target->press();
  }
  if (known.cause == 0 || (!is_dismissed_ && now() < known.release_at)) return;
  known.release_at = never;
  known.target->release(std::exchange(known.cause, 0));
}

void SwitchOperator::work() {
  PlayerState& self = PlayerState::current();
  for (;;) {
    TimePoint next_release = never;
    for (std::size_t index = 0; index < switches_.size(); ++index) {
      operate(index);
      next_release = std::min(next_release, switches_[index].release_at);
    }
    if (is_dismissed_) return;
    Waiter waiter{self, signal::none, "a switch to operate"};
    waiter_ = &waiter;
    static_cast<void>(waiter.wait(next_release));
    waiter_ = nullptr;
  }
}

}  // namespace troupe::detail
