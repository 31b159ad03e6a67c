#include "controller/machine.hpp"

#include <algorithm>
#include <utility>

namespace cell {
namespace {

constexpr int magnet_steps = 2;  // It needs one; the second is margin.
constexpr int most_tries_to_restore = 6;

}  // namespace

Machine::Machine(const Sensors& sensors, bool at_start) : sensors_{sensors} {
  for (std::size_t i = 0; i < offset(Part::feed); ++i)
    axes_.emplace_back(static_cast<Part>(i), sensors, at_start);
}

bool Machine::is_at(const Pose& pose) const {
  const std::lock_guard lock{mutex_};
  return std::ranges::all_of(
      pose, [&](Goal goal) { return axes_[offset(goal.motor)].is_at(goal.position); });
}

int Machine::position(Part motor) const {
  const std::lock_guard lock{mutex_};
  return axes_[offset(motor)].position();
}

bool Machine::beam_broken(Part belt) const {
  const std::lock_guard lock{mutex_};
  return beam_of(belt);
}

void Machine::steer(const std::function<Pose(const Positions&)>& waypoint) {
  carry_out({[&](Speeds& speeds, int steps) {
    Pose pose = waypoint([&](Part motor) { return axes_[offset(motor)].position(); });
    const auto agrees = [&](Goal goal) { return axes_[offset(goal.motor)].agrees(); };
    const auto doubtful = std::ranges::find_if_not(pose, agrees);
    if (doubtful != pose.end() && steps > 0) throw axes_[offset(doubtful->motor)].stall();
    // After a stall, nothing else moves until the axis has proved where it is.
    if (doubtful != pose.end()) std::erase_if(pose, agrees);
    for (const auto [motor, position] : pose)
      speeds[offset(motor)] = axes_[offset(motor)].speed_towards(position);
    return speeds == Speeds{};
  }});
}

void Machine::cross_check(Part press) {
  carry_out({[&](Speeds& speeds, int steps) {
    if (steps == 0) axes_[offset(press)].begin_cross_check();
    return (speeds[offset(press)] = axes_[offset(press)].cross_check_speed()) == 0;
  }});
}

bool Machine::convey(Part belt, bool broken, int limit) {
  bool seen = false;
  carry_out({[&](Speeds& speeds, int /*steps*/) {
    speeds[offset(belt)] = 1;
    seen = beam_of(belt) == broken;
    return seen || travel_[offset(belt)] >= limit;
  }});
  return seen;
}

int Machine::travel(Part belt) const {
  const std::lock_guard lock{mutex_};
  return travel_[offset(belt)];
}

void Machine::reset_travel(Part belt) {
  const std::lock_guard lock{mutex_};
  travel_[offset(belt)] = 0;
}

void Machine::send(Command command) {
  const std::lock_guard lock{mutex_};
  if (halted_) throw Halted{};
  commands_.push_back(command);
}

void Machine::actuate(Command command) {
  carry_out({[&](Speeds&, int steps) {
    if (steps == 0) commands_.push_back(command);
    return steps == magnet_steps;
  }});
}

void Machine::restore(Command command) {
  int answered = 0;
  const auto plan = [&](Speeds&, int steps) {
    if (steps == 0) commands_.push_back(command);
    if (steps > 0 && !unanswered_) ++answered;
    if (steps - answered == most_tries_to_restore)
      throw Stall{"link", "the plant does not answer", {}};
    return answered == magnet_steps;
  };
  carry_out({.plan = plan, .needs_link = false, .outlasts_halt = true});
}

void Machine::pause(int steps) {
  carry_out({.plan = [=](Speeds&, int so_far) { return so_far >= steps; }, .needs_link = false});
}

void Machine::carry_out(Motion motion) {
  troupe::checkpoint();  // An interrupted role starts no motor.
  std::unique_lock lock{mutex_};
  if (closed_ || (halted_ && !motion.outlasts_halt)) throw Halted{};
  if (motion.needs_link && unanswered_) throw Stall{"link", "the plant does not answer", {}};
  advance(motion);
  const auto place = motions_.insert(motions_.end(), &motion);
  news_ = true;
  if (motions_.size() == 1) changed_.notify_all();
  try {
    changed_.wait(lock, [&] { return motion.over; });
  } catch (...) {
    // Its own stall still counts, if another role's came in the same step.
    if (!motion.error) motion.error = std::current_exception();
  }
  motions_.erase(place);
  if (motion.error) std::rethrow_exception(motion.error);
}

void Machine::advance(Motion& motion) try {
  motion.speeds = {};
  if (motion.plan(motion.speeds, motion.steps++)) end(motion, nullptr);
} catch (const Stall&) {
  end(motion, std::current_exception());
}

void Machine::end(Motion& motion, std::exception_ptr error) {
  if (std::exchange(motion.over, true)) return;
  motion.speeds = {};
  motion.error = std::move(error);
  news_ = true;
  changed_.notify_all();
}

void Machine::halt(std::optional<Alarm> alarm) {
  const std::lock_guard lock{mutex_};
  halted_ = true;
  if (!alarm_) alarm_ = std::move(alarm);
  for (Motion* motion : motions_) {
    if (!motion->outlasts_halt) end(*motion, std::make_exception_ptr(Halted{}));
  }
  changed_.notify_all();
}

bool Machine::halted() const {
  const std::lock_guard lock{mutex_};
  return halted_;
}

std::optional<Alarm> Machine::alarm() const {
  const std::lock_guard lock{mutex_};
  return alarm_;
}

bool Machine::take_news() {
  const std::lock_guard lock{mutex_};
  return std::exchange(news_, false);
}

bool Machine::await_work(troupe::Duration patience) {
  std::unique_lock lock{mutex_};
  const bool was_halted = halted_;
  return changed_.wait_for(lock, patience,
                           [&] { return !motions_.empty() || halted_ != was_halted; });
}

std::vector<Command> Machine::take_commands() {
  const std::lock_guard lock{mutex_};
  for (std::size_t i = 0; i < motors.size(); ++i) {
    int speed = 0;
    for (const Motion* motion : motions_) speed += motion->speeds[i];
    const std::array commands{motors[i].fall, motors[i].stop, motors[i].rise};
    if (speed != std::exchange(speeds_[i], speed))
      commands_.push_back(commands.at(static_cast<std::size_t>(speed) + 1));
  }
  for (Motion* motion : motions_) motion->under_way = true;
  return std::exchange(commands_, {});
}

void Machine::publish(const Reply& reply) {
  const std::lock_guard lock{mutex_};
  // The motors have been off since an unanswered step, so these readings are the result of that.
  const Speeds speeds = reply.missed_a_step ? unanswered_.value_or(speeds_) : speeds_;
  unanswered_.reset();
  sensors_ = reply.sensors;
  for (std::size_t i = 0; i < axes_.size(); ++i) axes_[i].observe(speeds[i], sensors_);
  for (const Part belt : {Part::feed, Part::deposit}) travel_[offset(belt)] += speeds[offset(belt)];
  for (Motion* motion : motions_) {
    if (motion->under_way && !motion->over) advance(*motion);
  }
}

void Machine::lose_link(const std::string& why) {
  const std::lock_guard lock{mutex_};
  if (!unanswered_) unanswered_ = speeds_;
  for (Motion* motion : motions_) {
    if (motion->needs_link) end(*motion, std::make_exception_ptr(Stall{"link", why, {}}));
    if (!motion->over) advance(*motion);
  }
}

void Machine::close() {
  const std::lock_guard lock{mutex_};
  closed_ = halted_ = true;
  for (Motion* motion : motions_) end(*motion, std::make_exception_ptr(Halted{}));
}

}  // namespace cell
