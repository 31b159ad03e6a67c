// What the built-in plant reports as a violation, beyond a dropped blank.

#include <algorithm>
#include <span>

#include "plant/builtin_plant.hpp"

namespace cell {

using namespace geometry;

namespace {

constexpr std::int64_t longest_wait = 2000;

}  // namespace

void BuiltinPlant::check_travel() {
  const auto at_least = [&](Part motor, int least) {
    return position(motor) >= least - tolerances_.clearance;
  };
  const auto at_most = [&](Part motor, int most) {
    return position(motor) <= most + tolerances_.clearance;
  };
  const auto lift_is_within = [&](Part motor, int top) {
    return at_least(motor, -lift_overrun) && at_most(motor, top + lift_overrun);
  };
  require(at_least(Part::table_turn, 0), 2);
  require(at_most(Part::table_turn, turned(85)), 3);
  require(at_most(Part::robot, turned(65)), 4);
  require(at_least(Part::robot, turned(presses == 2 ? -155 : -95)), 5);
  require(at_most(Part::crane, crane_at_feed + crane_overrun_at_feed), 14);
  require(at_least(Part::crane, crane_at_deposit - crane_overrun_at_deposit), 15);
  require(lift_is_within(Part::press, press_top) && lift_is_within(Part::press2, press_top),
          "the press went too far past an end sensor");
  require(lift_is_within(Part::table_lift, table_top),
          "the table's lift went too far past an end sensor");
}

void BuiltinPlant::check_clearances() {
  const auto at_most = [&](Part motor, int most) {
    return position(motor) <= most + tolerances_.clearance;
  };
  const auto is_away_from = [&](int angle) {
    return std::abs(position(Part::robot) - angle) >= press_half_width - tolerances_.clearance;
  };
  bool arm1_clear = true;
  bool arm2_clear = true;
  for (const PressSite& site : std::span{press_sites}.first(presses)) {
    arm1_clear &= is_away_from(site.arm1_angle) || at_most(Part::arm1, arm1_outside_press) ||
                  is_at(site.motor, 0) || is_at(site.motor, press_middle);
    arm2_clear &= is_away_from(site.arm2_angle) || at_most(Part::arm2, arm2_drawn_in) ||
                  is_at(site.motor, 0) || is_at(site.motor, press_top);
  }
  require(arm1_clear, 7);
  require(arm2_clear, 9);
  require(!magnets_[0].piece || !on_table_ || at_most(Part::robot, 0) ||
              at_most(Part::arm1, arm1_drawn_in) || is_at(Part::table_lift, 0),
          16);
  const bool over_deposit = position(Part::crane) <= crane_at_deposit + tolerances_.switch_reach;
  const bool over_feed = position(Part::crane) >= crane_at_feed - tolerances_.switch_reach;
  require(!over_deposit || at_most(Part::hoist, hoist_at_deposit), 11);
  require(!over_feed || at_most(Part::hoist, hoist_at_feed), 12);
}

void BuiltinPlant::check_progress() {
  const auto moving_on = [&](const Place& place) {
    return !place || faults.step() - std::max(place->last_passed, excused_until_) <= longest_wait;
  };
  const auto places = {on_table_,         in_press_[0],      in_press_[1],
                       magnets_[0].piece, magnets_[1].piece, magnets_[2].piece};
  require(std::ranges::all_of(places, moving_on) && std::ranges::all_of(feed_.pieces, moving_on) &&
              std::ranges::all_of(deposit_.pieces, moving_on),
          "a blank has stopped going round");
}

void BuiltinPlant::require(bool safe, const Rule& rule) {
  if (safe) {
    broken_rules_.erase(rule);
  } else if (broken_rules_.insert(rule).second) {
    const int* const code = std::get_if<int>(&rule);
    violations_.push_back(code != nullptr
                              ? fzi_error(*code)
                              : Violation{0, std::string{std::get<std::string_view>(rule)}});
  }
}

}  // namespace cell
