#include "controller/axis.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace cell {
namespace {

constexpr int switch_width = 2;  // How far from its place a switch may still be on.

int sign_of(int number) { return static_cast<int>(number > 0) - static_cast<int>(number < 0); }

}  // namespace

Axis::Axis(Part motor, const Sensors& sensors, bool at_start) : motor_{motor}, sensors_{sensors} {
  using enum Part;
  switch (motor) {
    case table_lift: switches_ = {{table_bottom, 0}, {table_top, 19}}; break;
    case press: switches_ = {{press_bottom, 0}, {press_middle, 12}, {press_top, 25}}; break;
    case press2: switches_ = {{press2_bottom, 0}, {press2_middle, 12}, {press2_top, 25}}; break;
    case crane: switches_ = {{crane_at_deposit, 0}, {crane_at_feed, 57}}; break;
    case table_turn: gauge_ = {table_gauge, 0, 5}; break;
    case robot: gauge_ = {robot_gauge, 0, 5}; break;
    case arm1: gauge_ = {arm1_gauge, 0.3958, 0.025}; break;
    case arm2: gauge_ = {arm2_gauge, 0.4575, 0.0566}; break;
    default: gauge_ = {hoist_gauge, 0.6593, 0.011};
  }
  const auto on =
      std::ranges::find_if(switches_, [&](const Switch& each) { return reads_on(each, sensors); });
  if (gauge_) {
    position_ = reading(*gauge_, sensors);
  } else if (on != switches_.end()) {
    position_ = on->position;
  } else {
    lost_ = !at_start || motor != crane;
    position_ = 18;
  }
}

bool Axis::reads_on(const Switch& which, const Sensors& sensors) {
  return sensors.*switches.at(offset(which.part, Part::press_bottom));
}

int Axis::reading(const Gauge& gauge, const Sensors& sensors) {
  const double value = sensors.*gauges.at(offset(gauge.part, Part::arm1_gauge));
  // Arm 2's last step in, from 0.0047, reads 0.
  if (gauge.part == Part::arm2_gauge && value < 0.002) return -9;
  return static_cast<int>(std::lround((value - gauge.origin) / gauge.step));
}

std::vector<Part> Axis::doubted() const {
  std::vector<Part> sensors;
  if (gauge_ && reading(*gauge_, sensors_) != position_) sensors.push_back(gauge_->part);
  for (const Switch& each : switches_) {
    const int distance = std::abs(each.position - position_);
    if (!lost_ && (reads_on(each, sensors_) ? distance > switch_width : distance == 0))
      sensors.push_back(each.part);
  }
  return sensors;
}

Stall Axis::stall() const {
  constexpr std::array devices{"table", "table", "robot", "robot", "robot",
                               "press", "crane", "crane", "press"};
  constexpr std::array names{
      "the table's lift", "the table", "the robot",         "arm 1",  "arm 2",
      "the press",        "the crane", "the crane's hoist", "press 2"};
  std::vector<Part> suspects{motor_};
  if (gauge_) suspects.push_back(gauge_->part);
  for (const Switch& each : switches_) {
    if (reads_on(each, sensors_) || each.position == position_) suspects.push_back(each.part);
  }
  return {devices.at(offset(motor_)),
          std::string{names.at(offset(motor_))} + " is not seen to move as told", suspects};
}

// If the count has run out and the sensor does not confirm it, going on could overrun. So it goes
// back to where a sensor can say something new.
std::optional<int> Axis::way_back(int target) const {
  if (gauge_) {
    if (position_ != target) return std::nullopt;
    if (reading(*gauge_, sensors_) == set_off_from_) throw stall();
    return position_ - heading_;
  }
  const auto here = std::ranges::find(switches_, position_, &Switch::position);
  if (here == switches_.end() || reads_on(*here, sensors_)) return std::nullopt;
  return switches_.at(static_cast<std::size_t>(here - switches_.begin() - heading_)).position;
}

int Axis::speed_towards(int target) {
  if (std::exchange(lost_, false)) {
    // Counts from as far away as it could be, so that it meets a switch before the count runs out.
    position_ = target == switches_.back().position ? 1 : switches_.back().position - 1;
  }
  if (!agrees() && !detour_) detour_ = way_back(target);
  if (speed_ == 0 && agrees()) set_off_from_ = position_;
  const int speed = sign_of(detour_.value_or(target) - position_);
  for (const Switch& each : switches_) {
    if (reads_on(each, sensors_) && speed != 0 && sign_of(each.position - position_) == speed)
      throw stall();
  }
  if (speed == 0 && !agrees()) throw stall();
  return speed;
}

void Axis::observe(int speed, const Sensors& now) {
  speed_ = speed;
  position_ += speed;
  if (speed != 0) heading_ = speed;
  const auto fix = [&](int position) {
    position_ = position;
    lost_ = false;
    detour_.reset();
  };
  if (gauge_ && reading(*gauge_, now) != reading(*gauge_, sensors_)) fix(reading(*gauge_, now));
  for (const Switch& each : switches_) {
    if (reads_on(each, now) == reads_on(each, sensors_)) continue;
    sweep_.clear();
    if (reads_on(each, now)) fix(each.position);
  }
  if (detour_ == position_) detour_.reset();
  sensors_ = now;
}

void Axis::begin_cross_check() {
  sweep_.clear();
  const auto on = [&](const Switch& each) { return reads_on(each, sensors_); };
  if (agrees() || std::ranges::count_if(switches_, on) != 1) return;
  sweep_.push_back(std::ranges::find_if(switches_, on)->position);
  for (const Switch& end : {switches_.front(), switches_.back()}) {
    if (!on(end)) sweep_.push_back(end.position);
  }
}

int Axis::cross_check_speed() {
  while (sweep_.size() > 1 && sweep_.back() == position_) sweep_.pop_back();
  if (sweep_.size() > 1) return sign_of(sweep_.back() - position_);
  if (!sweep_.empty()) position_ = sweep_.front();
  sweep_.clear();
  detour_.reset();
  return 0;
}

}  // namespace cell
