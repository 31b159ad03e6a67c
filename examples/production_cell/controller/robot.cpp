#include "controller/robot.hpp"

#include <algorithm>

namespace cell {
namespace {

using dimensions::Stance;
using dimensions::Zone;
using dimensions::zone_radius;

// A turn that is no longer than this is not worth stopping for.
constexpr int short_turn = 3;

const Zone& zone_of(std::size_t press, Part arm) {
  return dimensions::zones.at(press).at(offset(arm, Part::arm1));
}

int edge_of(const Zone& zone, int side) { return zone.inside.angle + (side * zone_radius); }

bool turn_meets(const Zone& zone, int from, int to) {
  return std::max(from, to) > edge_of(zone, -1) && std::min(from, to) < edge_of(zone, +1);
}

}  // namespace

Robot::Robot(Machine& machine, Ledger& ledger, std::span<Press> presses)
    : arm1_magnet{machine, ledger, Part::arm1_magnet},
      arm2_magnet{machine, ledger, Part::arm2_magnet},
      presses_{presses},
      base_{machine, dimensions::robot_base},
      arm1_{machine, dimensions::arm1},
      arm2_{machine, dimensions::arm2} {}

Robot::~Robot() {
  if (visit_) visit_->press_keeps_still.abandon();
}

// An earlier life may have left an arm in a press. A position may be a step off, so an arm that is
// nearly drawn in is not inside. Nor is one at the far edge of a zone: it has come past, and
// leaving by the usual side would take it through the press.
void Robot::find_itself() {
  for (GaugedAxis* const axis : {&base_, &arm1_, &arm2_}) axis->find_itself();
  for (std::size_t press = 0; press < presses_.size(); ++press) {
    for (const Zone& zone : dimensions::zones.at(press)) {
      const bool is_out = axis_of(zone.inside.arm).position() > zone.drawn_in + 1;
      const int depth = zone.side * (edge_of(zone, zone.side) - base_.position());
      if (is_out && depth > 0 && depth < (2 * zone_radius) - 1) begin_visit(press, zone);
    }
  }
}

bool Robot::is_as_built() const {
  return base_.position() == 0 && arm1_.position() == 0 && arm2_.position() == 0;
}

void Robot::move_to(const Stance& goal) {
  for (GaugedAxis* const axis : {&base_, &arm1_, &arm2_}) axis->prove_position();
  draw_in_arms_for(goal.angle);
  pass_zones_of(goal);
  GaugedAxis::move_together({{&base_, goal.angle}, {&axis_of(goal.arm), goal.reach}});
}

bool Robot::is_at(const Stance& stance) {
  return base_.is_at(stance.angle) && axis_of(stance.arm).is_at(stance.reach);
}

// In the order in which it comes to them.
std::vector<const Zone*> Robot::zones_on_way_to(int angle) const {
  std::vector<const Zone*> met;
  for (const auto& of_press : std::span{dimensions::zones}.first(presses_.size())) {
    for (const Zone& zone : of_press) {
      if (turn_meets(zone, base_.position(), angle)) met.push_back(&zone);
    }
  }
  std::ranges::sort(
      met, {}, [&](const Zone* zone) { return std::abs(zone->inside.angle - base_.position()); });
  return met;
}

// Meanwhile it turns as far as it can with those arms out.
void Robot::draw_in_arms_for(int angle) {
  const int direction = angle > base_.position() ? +1 : -1;
  std::vector<GaugedAxis::Goal> goals;
  for (const Zone* const zone : zones_on_way_to(angle)) {
    GaugedAxis* const arm = &axis_of(zone->inside.arm);
    const bool is_listed = std::ranges::count(goals, arm, &GaugedAxis::Goal::axis) > 0;
    if (is_listed || arm->position() <= zone->drawn_in) continue;
    const int near_edge = edge_of(*zone, -direction);
    if (goals.empty() && direction * (near_edge - base_.position()) > short_turn)
      goals.push_back({&base_, near_edge});
    goals.push_back({arm, zone->drawn_in});
  }
  if (!goals.empty()) GaugedAxis::move_together(goals);
}

// Turns until the goal's arm may go out again.
void Robot::pass_zones_of(const Stance& goal) {
  const int direction = goal.angle > base_.position() ? +1 : -1;
  std::optional<int> far_edge;
  for (const Zone* const zone : zones_on_way_to(goal.angle)) {
    if (zone->inside.arm == goal.arm) far_edge = edge_of(*zone, direction);
  }
  if (far_edge)
    base_.move_to(direction * (goal.angle - *far_edge) > short_turn ? *far_edge : goal.angle);
}

void Robot::approach_press(std::size_t press, Part arm) {
  const Zone& zone = zone_of(press, arm);
  if (!visit_) move_to({edge_of(zone, zone.side), arm, zone.inside.reach});
}

void Robot::enter_press(std::size_t press, Part arm) {
  const Zone& zone = zone_of(press, arm);
  begin_visit(press, zone);
  GaugedAxis::move_together({{&base_, zone.inside.angle}, {&axis_of(arm), zone.inside.reach}});
}

bool Robot::enter_press_if_open(std::size_t press) {
  begin_visit(press, zone_of(press, Part::arm1));
  if (!presses_[press].is_at(Press::Level::middle)) return false;
  enter_press(press, Part::arm1);
  return true;
}

void Robot::leave_press() {
  if (!visit_) return;
  base_.move_to(edge_of(*visit_->zone, visit_->zone->side));
  visit_->press_keeps_still.complete();
  visit_.reset();
}

void Robot::begin_visit(std::size_t press, const Zone& zone) {
  if (!visit_) visit_ = {&zone, presses_[press].keep_still()};
}

}  // namespace cell
