#include "plant/builtin_plant.hpp"

#include <algorithm>
#include <utility>

namespace cell {
namespace {

constexpr int stock = 5;
constexpr int degrees_per_step = 5;
constexpr std::int64_t longest_wait = 2000;

// Positions, in motor steps.
constexpr int table_top = 19;
constexpr int press_middle = 12;
constexpr int press_top = 25;
constexpr int crane_at_deposit = 0;
constexpr int crane_at_feed = 57;
constexpr int hoist_at_feed = 0;        // 0.6593
constexpr int hoist_at_deposit = 26;    // 0.9450
constexpr int arm1_outside_press = -1;  // 0.3708
constexpr int arm1_over_table = 5;      // 0.5208
constexpr int arm1_in_press = 10;       // 0.6458
constexpr int arm2_over_belt = 2;       // 0.5707
constexpr int arm2_in_press = 6;        // 0.7971
constexpr int crane_drop_point = 3;

constexpr int turned(int degrees) { return degrees / degrees_per_step; }

}  // namespace

bool BuiltinPlant::Belt::beam_broken() const {
  return std::ranges::any_of(pieces, [&](const Piece& piece) {
    return piece.position >= barrier && piece.position < clear;
  });
}

Reply BuiltinPlant::step(std::span<const Command> commands) {
  ++steps_;
  for (const Command command : commands) obey(command);
  move();
  move_belts();
  // After the motion, so that a magnet works only if it has been given a step in the right place.
  work_arm1();
  work_arm2();
  work_crane();
  if (in_press_ && press_.position == press_top) in_press_->forged = true;
  check_travel();
  check_clearances();
  check_progress();
  return {sense(), std::exchange(violations_, {})};
}

void BuiltinPlant::shut_down() noexcept {
  for (Axis* axis :
       {&robot_, &arm1_, &arm2_, &table_height_, &table_turn_, &press_, &crane_, &hoist_}) {
    axis->speed = 0;
  }
  feed_.running = deposit_.running = false;
}

bool BuiltinPlant::any_motor_running() const {
  const auto axes = {robot_, arm1_, arm2_, table_height_, table_turn_, press_, crane_, hoist_};
  return feed_.running || deposit_.running ||
         std::ranges::any_of(axes, [](const Axis& axis) { return axis.speed != 0; });
}

void BuiltinPlant::obey(Command command) {
  using enum Command;
  const auto motor = [command](Axis& axis, Command rise, Command fall, Command stop) {
    if (command == rise) axis.speed = 1;
    if (command == fall) axis.speed = -1;
    if (command == stop) axis.speed = 0;
  };
  const auto toggle = [command](bool& state, Command on, Command off) {
    if (command == on || command == off) state = command == on;
  };
  motor(robot_, robot_right, robot_left, robot_stop);
  motor(arm1_, arm1_forward, arm1_backward, arm1_stop);
  motor(arm2_, arm2_forward, arm2_backward, arm2_stop);
  motor(table_height_, table_upward, table_downward, table_stop_v);
  motor(table_turn_, table_right, table_left, table_stop_h);
  motor(press_, press_upward, press_downward, press_stop);
  motor(crane_, crane_to_belt1, crane_to_belt2, crane_stop_h);
  motor(hoist_, crane_lower, crane_lift, crane_stop_v);
  toggle(feed_.running, belt1_start, belt1_stop);
  toggle(deposit_.running, belt2_start, belt2_stop);
  toggle(arm1_magnet_.on, arm1_mag_on, arm1_mag_off);
  toggle(arm2_magnet_.on, arm2_mag_on, arm2_mag_off);
  toggle(crane_magnet_.on, crane_mag_on, crane_mag_off);
  if (command == system_stop) shut_down();
  if (command == blank_add && added_ == stock) violations_.push_back({0, "the stock is empty"});
  if (command == blank_add && added_ < stock) {
    ++added_;
    Place fresh = Piece{};
    put_on(feed_, 0, fresh, "feed");
  }
}

void BuiltinPlant::move() {
  const int depth_before = hoist_.position;
  for (Axis* axis :
       {&robot_, &arm1_, &arm2_, &table_height_, &table_turn_, &press_, &crane_, &hoist_}) {
    axis->position = std::clamp(axis->position + axis->speed, axis->least, axis->most);
  }
  require(crane_.speed == 0 || std::max(depth_before, hoist_.position) <= hoist_at_feed,
          "the crane travelled with its magnet lowered");
}

void BuiltinPlant::move_belts() {
  if (feed_.running) {
    for (Piece& piece : feed_.pieces) ++piece.position;
  }
  if (deposit_.running) {
    for (Piece& piece : deposit_.pieces) {
      if (++piece.position == deposit_.barrier && piece.forged) ++forged_;
    }
  }
  while (!feed_.pieces.empty() && feed_.pieces.front().position >= feed_.clear) {
    Place leaving = feed_.pieces.front();
    feed_.pieces.pop_front();
    const bool table_ready = !on_table_ && table_height_.position == 0 && table_turn_.position == 0;
    table_ready ? pass(leaving, on_table_) : drop(leaving, 1);
  }
  while (!deposit_.pieces.empty() && deposit_.pieces.front().position > deposit_.clear) {
    Place falling = deposit_.pieces.front();
    deposit_.pieces.pop_front();
    drop(falling, 10);
  }
}

void BuiltinPlant::work_arm1() {
  const bool at_table = robot_.position == turned(50) && arm1_.position == arm1_over_table &&
                        table_height_.position == table_top && table_turn_.position == turned(50);
  const bool at_press = robot_.position == turned(-90) && arm1_.position == arm1_in_press &&
                        press_.position == press_middle;
  Place& held = arm1_magnet_.piece;
  const bool in_place = at_table || at_press;
  Place& beneath = at_table ? on_table_ : in_press_;
  if (arm1_magnet_.on && !held && in_place) pass(beneath, held);
  if (arm1_magnet_.on || !held) return;
  in_place && !beneath ? pass(held, beneath) : drop(held, 6);
}

void BuiltinPlant::work_arm2() {
  const bool at_press =
      robot_.position == turned(35) && arm2_.position == arm2_in_press && press_.position == 0;
  const bool at_belt = robot_.position >= turned(-90) && robot_.position <= turned(-45) &&
                       arm2_.position == arm2_over_belt;
  Place& held = arm2_magnet_.piece;
  if (arm2_magnet_.on && !held && at_press) pass(in_press_, held);
  if (arm2_magnet_.on || !held) return;
  if (at_belt) {
    if (!held->forged) violations_.push_back({0, "a blank left the press without being forged"});
    put_on(deposit_, 0, held, "deposit");
  } else {
    at_press && !in_press_ ? pass(held, in_press_) : drop(held, 8);
  }
}

void BuiltinPlant::work_crane() {
  const bool at_deposit =
      crane_.position == crane_at_deposit && hoist_.position == hoist_at_deposit;
  const bool at_feed = crane_.position == crane_at_feed && hoist_.position == hoist_at_feed;
  const bool blank_below =
      at_deposit && !deposit_.pieces.empty() && deposit_.pieces.front().position == deposit_.clear;
  Place& held = crane_magnet_.piece;
  if (crane_magnet_.on && !held && blank_below) {
    Place waiting = deposit_.pieces.front();
    deposit_.pieces.pop_front();
    pass(waiting, held);
  }
  if (crane_magnet_.on || !held) return;
  if (at_feed) {
    held->forged = false;  // It goes round again as a new blank.
    put_on(feed_, crane_drop_point, held, "feed");
  } else if (at_deposit && !blank_below) {
    deposit_.pieces.push_front(*held);
    held.reset();
  } else {
    drop(held, 13);
  }
}

void BuiltinPlant::pass(Place& from, Place& to) const {
  to = std::exchange(from, std::nullopt);
  if (to) to->last_passed = steps_;
}

void BuiltinPlant::put_on(Belt& belt, int position, Place& from, const std::string& name) {
  if (!belt.pieces.empty() && belt.pieces.back().position < belt.barrier) {
    violations_.push_back(
        {0, "the " + name + " belt took a blank before the last had reached its barrier"});
  }
  const bool forged = from && from->forged;
  from.reset();
  belt.pieces.push_back({position, forged, steps_});
}

void BuiltinPlant::drop(Place& from, int error) {
  from.reset();
  ++dropped_;
  violations_.push_back(fzi_error(error));
}

void BuiltinPlant::check_travel() {
  require(table_turn_.position >= 0, 2);
  require(table_turn_.position <= turned(85), 3);
  require(robot_.position <= turned(65), 4);
  require(robot_.position >= turned(-95), 5);
  require(crane_.position > crane_.least, 14);
  require(crane_.position < crane_.most, 15);
  require(crane_.position >= crane_at_deposit && crane_.position <= crane_at_feed,
          "the crane went past a belt's sensor");
  require(press_.position >= 0 && press_.position <= press_top,
          "the press went past an end sensor");
  require(table_height_.position >= 0 && table_height_.position <= table_top,
          "the table's lift went past an end sensor");
}

void BuiltinPlant::check_clearances() {
  const int robot = robot_.position;
  const int press = press_.position;
  require(robot >= turned(-70) || arm1_.position <= arm1_outside_press || press == 0 ||
              press == press_middle,
          7);
  require(robot <= turned(15) || robot >= turned(55) || arm2_.position == arm2_.least ||
              press == 0 || press == press_top,
          9);
  require(!arm1_magnet_.piece || !on_table_ || robot <= 0 || arm1_.position == arm1_.least ||
              table_height_.position == 0,
          16);
  require(crane_.position > crane_at_deposit || hoist_.position <= hoist_at_deposit, 11);
  require(crane_.position < crane_at_feed || hoist_.position <= hoist_at_feed, 12);
}

void BuiltinPlant::check_progress() {
  const auto moving_on = [&](const Place& place) {
    return !place || steps_ - place->last_passed <= longest_wait;
  };
  const auto places = {on_table_, in_press_, arm1_magnet_.piece, arm2_magnet_.piece,
                       crane_magnet_.piece};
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

Sensors BuiltinPlant::sense() const {
  return {.press_bottom = press_.position == 0,
          .press_middle = press_.position == press_middle,
          .press_top = press_.position == press_top,
          .arm1 = std::max(0.0, 0.3958 + (0.025 * arm1_.position)),
          .arm2 = std::max(0.0, 0.4575 + (0.0566 * arm2_.position)),
          .robot_angle = static_cast<double>(robot_.position * degrees_per_step),
          .table_bottom = table_height_.position == 0,
          .table_top = table_height_.position == table_top,
          .table_angle = static_cast<double>(table_turn_.position * degrees_per_step),
          .crane_at_deposit = crane_.position == crane_at_deposit,
          .crane_at_feed = crane_.position == crane_at_feed,
          .crane_depth = 0.6593 + ((0.9450 - 0.6593) * hoist_.position / hoist_at_deposit),
          .feed_barrier = feed_.beam_broken(),
          .deposit_barrier = deposit_.beam_broken()};
}

}  // namespace cell
