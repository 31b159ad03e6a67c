#include "plant/clocked_plant.hpp"

#include <algorithm>
#include <utility>

namespace cell {

ClockedPlant::ClockedPlant(BuiltinPlant& its_model, double time_scale,
                           std::optional<std::chrono::nanoseconds> silence)
    : model{its_model},
      tick_{std::chrono::round<std::chrono::microseconds>(nominal_step / time_scale /
                                                          scans_per_step)},
      silence_{silence.value_or(tick_ * scans_per_step)} {
  model.make_continuous();
  Dice dice{model.imperfections.seed, 2};
  const int most = model.imperfections.delay;
  const auto delay = [&] { return static_cast<std::size_t>(dice.whole(std::min(most, 1), most)); };
  orders_.resize(delay());
  readings_.resize(1 + delay(), model.sensors());
}

Reply ClockedPlant::observe() {
  observed_at_ = troupe::now();
  return look_on();
}

Reply ClockedPlant::look_on() {
  catch_up();
  return {readings_.front(), std::exchange(violations_, {})};
}

void ClockedPlant::obey(const Actuators& actuators) {
  catch_up();
  obey_until_ = std::exchange(observed_at_, std::nullopt).value_or(troupe::now()) + silence_;
  const bool has_order = latest_.add_blank;
  latest_ = actuators;
  latest_.add_blank |= has_order;
}

void ClockedPlant::stop_motors() {
  catch_up();
  cancel_motion();
}

void ClockedPlant::shut_down() noexcept {
  cancel_motion();
  ticked_at_.reset();
  observed_at_.reset();
}

void ClockedPlant::cancel_motion() noexcept {
  latest_.speeds = {};
  for (Actuators& order : orders_) order.speeds = {};
  model.shut_down();
}

void ClockedPlant::catch_up() {
  const troupe::TimePoint time = troupe::now();
  troupe::TimePoint& ticked_at = ticked_at_ ? *ticked_at_ : ticked_at_.emplace(time);
  for (; ticked_at + tick_ <= time; ticked_at += tick_) {
    if (is_silent()) {
      cancel_motion();
      model.excuse_standstill();
    }
    tick();
  }
}

void ClockedPlant::tick() {
  orders_.push_back(latest_);
  latest_.add_blank = false;
  Reply reply = model.tick(orders_.front());
  orders_.pop_front();
  readings_.push_back(reply.sensors);
  readings_.pop_front();
  std::ranges::move(reply.violations, std::back_inserter(violations_));
}

}  // namespace cell
