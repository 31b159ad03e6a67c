#include "testing/switch_operator.hpp"

#include <algorithm>
#include <utility>

#include "runtime/text.hpp"

namespace troupe::detail {

namespace {

constexpr auto first_site = static_cast<std::uint32_t>(FaultSite::first_switch);

}  // namespace

void SwitchOperator::meet(const std::shared_ptr<SimulatedSwitch>& met) {
  const bool is_wanted = (met->is_hold() ? options_.hold_for : options_.trip_for).has_value();
  if (!is_wanted || is_dismissed_) return;
  const bool is_new = std::ranges::find(switches_, met, &Known::target) == switches_.end();
  touch(Global::switches_met, is_new ? Touch::write : Touch::read);
  if (is_new) switches_.push_back({met});
}

std::uint32_t SwitchOperator::count_place_of(PlayerId player) {
  if (player == 0 && switches_.empty()) {
    places_.clear();
    return 0;
  }
  if (places_.size() <= player) places_.resize(player + 1);
  return places_[player]++;
}

SwitchOperator::Known* SwitchOperator::find_idle_switch(FaultSite site) {
  if (site < FaultSite::first_switch || is_dismissed_) return nullptr;
  touch(Global::switches_met, Touch::read);
  const std::size_t index = static_cast<std::uint32_t>(site) - first_site;
  if (index >= switches_.size()) return nullptr;
  Known& known = switches_[index];
  return known.is_due || known.target->has_cause() ? nullptr : &known;
}

void SwitchOperator::press(Known& known, const Injection& injection, const std::string& moment) {
  injector_.note(injection, (known.target->is_hold() ? "Held " : "Tripped ") +
                                quoted(known.target->label()) + " " + moment + ".");
  known.is_due = true;
  wake();
}

void SwitchOperator::dismiss() {
  if (std::exchange(is_dismissed_, true)) return;
  for (std::uint32_t index = 0; index < switches_.size(); ++index)
    injector_.places_of(FaultSite{first_site + index}) = places_;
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
