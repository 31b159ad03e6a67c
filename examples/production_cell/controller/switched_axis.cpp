#include "controller/switched_axis.hpp"

#include <algorithm>
#include <cmath>

namespace cell {

using dimensions::slowest_motor;

void SwitchedAxis::find_itself(bool as_built) {
  meter_ = machine_.signals.run_meter(dimensions_.motor).get();
  on_.reset();
  lost_ = true;
  if (as_built && dimensions_.as_built) fix_at(*dimensions_.as_built);
  look();
}

void SwitchedAxis::move_to(Part target_switch) {
  const std::size_t target = index_of(target_switch);
  look();
  if (lost_ && on_.none()) assume_far_from(target);
  while (way_back_ != 0 || !is_at(target_switch)) {
    if (way_back_ != 0) {
      go_back(target);
    } else {
      approach(target);
    }
    // A switch that comes on late may go off again before the motor has stopped.
    if (on_[target]) machine_.allow_time(0);
  }
}

bool SwitchedAxis::is_at(Part target_switch) {
  look();
  const std::size_t target = index_of(target_switch);
  const int position = dimensions_.switches[target].position;
  const double travelled = std::max(highest_ - position, position - lowest_);
  return on_[target] && on_.count() == 1 && travelled < 0.5 + machine_.lag.of_switch;
}

void SwitchedAxis::approach(std::size_t target) {
  if (on_.count() > 1) throw stall(target);
  const int direction = direction_to(target);
  const double time =
      std::min(time_until_overdue(target, direction), time_until_end_stop(direction));
  if (on_.none()) {
    if (!run(direction, time)) give_up(direction, target);
    return;
  }
  side_ = direction;
  const double time_to_leave = std::min(time_to_leave_switch(), time_until_end_stop(direction));
  if (!run(direction, time_to_leave)) throw stall(target);
}

void SwitchedAxis::go_back(std::size_t target) {
  if (!run(way_back_, time_until_end_stop(way_back_) - 1)) give_up(way_back_, target);
}

// It may have passed a dead end switch. A controller that starts afresh could not know that, and
// would drive on, so first it comes back inside.
void SwitchedAxis::give_up(int direction, std::size_t target) {
  way_back_ = -direction;
  const int end = dimensions_.switches[end_towards(direction)].position;
  const double overrun = direction > 0 ? highest_ - end : end - lowest_;
  if (overrun > 0)
    run(-direction, std::min((overrun + 1) / slowest_motor, time_until_end_stop(-direction)));
  throw stall(target);
}

void SwitchedAxis::cross_check() {
  look();
  if (on_.count() != 1) return;
  const Switch* const stuck = &*std::ranges::find_if(
      dimensions_.switches, [&](const Switch& each) { return on_[index_of(each.part)]; });
  if (is_at(stuck->part)) return;
  for (const int direction : {+1, -1}) {
    const double time = std::min(time_until_overdue(end_towards(direction), direction),
                                 time_until_end_stop(direction));
    side_ = direction;
    if (run(direction, time)) return;
  }
  fix_at(stuck->position);
}

bool SwitchedAxis::run(int direction, double steps) {
  if (steps <= 0 || on_[end_towards(direction)]) return false;
  const Reading before = on_;
  {
    const troupe::Input<double>& meter = machine_.signals.run_meter(dimensions_.motor);
    const troupe::Drive running = machine_.run(dimensions_.motor, direction);
    machine_.await(
        [&] { return read_switches() != before || std::abs(meter.get() - meter_) >= steps; });
  }
  look();
  return on_ != before;
}

void SwitchedAxis::look() {
  const Reading now = read_switches();
  const double meter = machine_.signals.run_meter(dimensions_.motor).get();
  count_travel(meter - std::exchange(meter_, meter));
  const Reading before = std::exchange(on_, now);
  for (std::size_t i = 0; i < dimensions_.switches.size(); ++i) {
    const int position = dimensions_.switches[i].position;
    // If it starts with two switches on, it knows nothing until the stuck one has gone off.
    const bool is_news = lost_ ? now.count() == 1 : !before[i];
    if (now[i] && is_news) fix_at(position);
    if (before[i] && !now[i] && position == fixed_at_) notice_late_start(position);
  }
}

// If a switch goes off only after it was overdue to, either it was stuck or the axis has just set
// off.
void SwitchedAxis::notice_late_start(int position) {
  const double overdue_at = (time_to_leave_switch() * slowest_motor) - 0.1;
  if (lowest_ - position >= overdue_at) lowest_ = position;
  if (position - highest_ >= overdue_at) highest_ = position;
}

// Counting from as far away as it could be, it meets a switch before the count runs out.
void SwitchedAxis::assume_far_from(std::size_t target) {
  const std::size_t far_end = target == end_towards(+1) ? end_towards(-1) : end_towards(+1);
  fix_at(dimensions_.switches[far_end].position);
}

void SwitchedAxis::count_travel(double steps) {
  lowest_ += std::min(steps, steps * slowest_motor);
  highest_ += std::max(steps, steps * slowest_motor);
}

void SwitchedAxis::fix_at(int position) {
  side_ = position >= fixed_at_ ? +1 : -1;
  fixed_at_ = position;
  lowest_ = position;
  highest_ = position;
  lost_ = false;
  way_back_ = 0;
}

int SwitchedAxis::direction_to(std::size_t target) const {
  const int position = dimensions_.switches[target].position;
  if (position != fixed_at_) return position > fixed_at_ ? +1 : -1;
  // A switch that has stayed on proves nothing until it has gone off.
  return on_[target] ? side_ : -side_;
}

double SwitchedAxis::time_until_overdue(std::size_t target, int direction) const {
  const int position = dimensions_.switches[target].position;
  const double furthest_to_go = direction > 0 ? position - lowest_ : highest_ - position;
  return (furthest_to_go / slowest_motor) + machine_.lag.of_switch + 0.5;
}

double SwitchedAxis::time_until_end_stop(int direction) const {
  const int end = dimensions_.switches[end_towards(direction)].position;
  return std::floor(direction > 0 ? end + dimensions_.room_above - highest_
                                  : lowest_ - end + dimensions_.room_below);
}

// An axis that runs on after its switch has come on may have the whole of it to cross.
double SwitchedAxis::time_to_leave_switch() const {
  return ((dimensions::switch_width + 1) / slowest_motor) + machine_.lag.of_switch;
}

SwitchedAxis::Reading SwitchedAxis::read_switches() const {
  Reading reading;
  for (std::size_t i = 0; i < dimensions_.switches.size(); ++i)
    reading[i] = machine_.signals.is_on(dimensions_.switches[i].part).get();
  return reading;
}

std::size_t SwitchedAxis::index_of(Part a_switch) const {
  return offset(a_switch, dimensions_.switches.front().part);
}

std::size_t SwitchedAxis::end_towards(int direction) const {
  return direction > 0 ? dimensions_.switches.size() - 1 : 0;
}

Stall SwitchedAxis::stall(std::size_t target) const {
  std::vector<Part> suspects{dimensions_.motor};
  for (std::size_t i = 0; i < dimensions_.switches.size(); ++i) {
    const bool overdue = way_back_ != 0 && i == end_towards(-way_back_);
    if (on_[i] || (on_.none() && (i == target || overdue)))
      suspects.push_back(dimensions_.switches[i].part);
  }
  return {dimensions_.label.device,
          std::string{dimensions_.label.name} + " is not seen to move as told", suspects};
}

}  // namespace cell
