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

struct PressSite {
  Part motor;
  int arm1_angle;  // At which each arm is in it.
  int arm2_angle;
};
constexpr std::array press_sites{PressSite{Part::press, turned(-90), turned(35)},
                                 PressSite{Part::press2, turned(-150), turned(-25)}};
constexpr int press_half_width = turned(20);

}  // namespace

BuiltinPlant::BuiltinPlant(std::size_t its_presses) : presses{its_presses} {
  if (presses == 2) axes_[offset(Part::robot)].least = turned(-160);
  sense();
}

bool BuiltinPlant::Belt::beam_broken() const {
  return std::ranges::any_of(pieces, [&](const Piece& piece) {
    return piece.position >= barrier && piece.position < clear;
  });
}

Reply BuiltinPlant::step(std::span<const Command> commands) {
  faults.advance();
  if (faults.any()) last_faulty_ = faults.step();
  for (const Command command : commands) obey(command);
  move();
  move_belts();
  // After the motion, so that a magnet works only if it has been given a step in the right place.
  work_arm1();
  work_arm2();
  work_crane();
  for (std::size_t i = 0; i < presses; ++i) {
    if (Place& piece = in_press_.at(i); piece && position(press_sites.at(i).motor) == press_top)
      piece->forged = true;
  }
  check_travel();
  check_clearances();
  check_progress();
  sense();
  return {sensors_, std::exchange(violations_, {})};
}

std::multimap<std::string, BuiltinPlant::Piece> BuiltinPlant::pieces() const {
  std::multimap<std::string, Piece> all;
  for (const Piece& piece : feed_.pieces) all.emplace("feed belt", piece);
  for (const Piece& piece : deposit_.pieces) all.emplace("deposit belt", piece);
  for (const auto& [name, place] : {std::pair{"table", on_table_},
                                    {"arm 1", magnets_[0].piece},
                                    {"press", in_press_[0]},
                                    {"press 2", in_press_[1]},
                                    {"arm 2", magnets_[1].piece},
                                    {"crane", magnets_[2].piece}}) {
    if (place) all.emplace(name, *place);
  }
  return all;
}

void BuiltinPlant::obey(Command command) {
  apply(command, speeds_);
  for (std::size_t i = 0; i < magnets.size(); ++i) {
    if (const auto [on, off] = magnets.at(i); command == on || command == off)
      magnets_.at(i).on = command == on;
  }
  if (command == Command::blank_add && added_ == stock)
    violations_.push_back({0, "the stock is empty"});
  if (command == Command::blank_add && added_ < stock) {
    ++added_;
    Place fresh = Piece{};
    put_on(feed_, 0, fresh, "feed");
  }
}

void BuiltinPlant::move() {
  const int depth_before = position(Part::hoist);
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    Axis& axis = axes_.at(i);
    axis.position =
        std::clamp(axis.position + speed_of(static_cast<Part>(i)), axis.least, axis.most);
  }
  require(
      speed_of(Part::crane) == 0 || std::max(depth_before, position(Part::hoist)) <= hoist_at_feed,
      "the crane travelled with its magnet lowered");
}

void BuiltinPlant::run(Belt& belt, Part motor, Part jam) {
  if (speed_of(motor) == 0) return;
  for (Piece& piece : belt.pieces) {
    if (&piece == &belt.pieces.front() && faults.is_faulty(jam)) continue;
    if (++piece.position == belt.barrier && piece.forged && &belt == &deposit_) ++forged_;
  }
  if (belt.pieces.size() > 1 && faults.is_faulty(jam) &&
      belt.pieces[0].position - belt.pieces[1].position < belt.clear - belt.barrier) {
    violations_.push_back({0, "a blank ran into one that was stuck"});
  }
}

void BuiltinPlant::move_belts() {
  run(feed_, Part::feed, Part::feed_jam);
  run(deposit_, Part::deposit, Part::deposit_jam);
  while (!feed_.pieces.empty() && feed_.pieces.front().position >= feed_.clear) {
    Place leaving = feed_.pieces.front();
    feed_.pieces.pop_front();
    const bool table_ready =
        !on_table_ && position(Part::table_lift) == 0 && position(Part::table_turn) == 0;
    table_ready ? pass(leaving, on_table_) : drop(leaving, 1);
  }
  while (!deposit_.pieces.empty() && deposit_.pieces.front().position > deposit_.clear) {
    Place falling = deposit_.pieces.front();
    deposit_.pieces.pop_front();
    drop(falling, 10);
  }
}

BuiltinPlant::Place* BuiltinPlant::press_at_arm(Part arm) {
  const bool first = arm == Part::arm1;
  for (std::size_t i = 0; i < presses; ++i) {
    const PressSite& site = press_sites.at(i);
    if (position(Part::robot) == (first ? site.arm1_angle : site.arm2_angle) &&
        position(arm) == (first ? arm1_in_press : arm2_in_press) &&
        position(site.motor) == (first ? press_middle : 0)) {
      return &in_press_.at(i);
    }
  }
  return nullptr;
}

// Returns false if the magnet has a blank and has been switched off. A faulty one loses its blank,
// once it is no longer `positioned` to set it down, and that is not the controller's doing.
bool BuiltinPlant::holds_on(Part magnet, bool positioned) {
  auto& [on, held] = magnets_.at(offset(magnet, Part::arm1_magnet));
  if (on && held && !positioned && faults.is_faulty(magnet)) {
    held.reset();
    ++lost_;
  }
  return on || !held;
}

void BuiltinPlant::work_arm1() {
  const bool at_table =
      position(Part::robot) == turned(50) && position(Part::arm1) == arm1_over_table &&
      position(Part::table_lift) == table_top && position(Part::table_turn) == turned(50);
  Place* const beneath = at_table ? &on_table_ : press_at_arm(Part::arm1);
  auto& [on, held] = magnets_[0];
  if (on && !held && beneath != nullptr) pass(*beneath, held);
  if (holds_on(Part::arm1_magnet, beneath != nullptr)) return;
  beneath != nullptr && !*beneath ? pass(held, *beneath) : drop(held, 6);
}

void BuiltinPlant::work_arm2() {
  Place* const press = press_at_arm(Part::arm2);
  const bool at_belt = position(Part::robot) >= turned(-90) &&
                       position(Part::robot) <= turned(-45) &&
                       position(Part::arm2) == arm2_over_belt;
  auto& [on, held] = magnets_[1];
  if (on && !held && press != nullptr) pass(*press, held);
  if (holds_on(Part::arm2_magnet, press != nullptr) || !held) return;
  if (at_belt) {
    if (!held->forged) violations_.push_back({0, "a blank left the press without being forged"});
    put_on(deposit_, 0, held, "deposit");
  } else {
    press != nullptr && !*press ? pass(held, *press) : drop(held, 8);
  }
}

void BuiltinPlant::work_crane() {
  const bool at_deposit =
      position(Part::crane) == crane_at_deposit && position(Part::hoist) == hoist_at_deposit;
  const bool at_feed =
      position(Part::crane) == crane_at_feed && position(Part::hoist) == hoist_at_feed;
  const bool blank_below =
      at_deposit && !deposit_.pieces.empty() && deposit_.pieces.front().position == deposit_.clear;
  auto& [on, held] = magnets_[2];
  if (on && !held && blank_below) {
    Place waiting = deposit_.pieces.front();
    deposit_.pieces.pop_front();
    pass(waiting, held);
  }
  if (holds_on(Part::crane_magnet, at_deposit) || !held) return;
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
  if (to) to->last_passed = faults.step();
}

void BuiltinPlant::put_on(Belt& belt, int position, Place& from, const std::string& name) {
  if (!belt.pieces.empty() && belt.pieces.back().position < belt.barrier) {
    violations_.push_back(
        {0, "the " + name + " belt took a blank before the last had reached its barrier"});
  }
  const bool forged = from && from->forged;
  from.reset();
  belt.pieces.push_back({position, forged, faults.step()});
}

void BuiltinPlant::drop(Place& from, int error) {
  from.reset();
  ++dropped_;
  violations_.push_back(fzi_error(error));
}

void BuiltinPlant::check_travel() {
  const auto within = [&](Part motor, int most) {
    return position(motor) >= 0 && position(motor) <= most;
  };
  require(position(Part::table_turn) >= 0, 2);
  require(position(Part::table_turn) <= turned(85), 3);
  require(position(Part::robot) <= turned(65), 4);
  require(position(Part::robot) > axes_[offset(Part::robot)].least, 5);
  require(position(Part::crane) > axes_[offset(Part::crane)].least, 14);
  require(position(Part::crane) < axes_[offset(Part::crane)].most, 15);
  require(within(Part::crane, crane_at_feed), "the crane went past a belt's sensor");
  require(within(Part::press, press_top) && within(Part::press2, press_top),
          "the press went past an end sensor");
  require(within(Part::table_lift, table_top), "the table's lift went past an end sensor");
}

void BuiltinPlant::check_clearances() {
  const int robot = position(Part::robot);
  const auto drawn_in = [&](Part arm) { return position(arm) == axes_.at(offset(arm)).least; };
  bool arm1_clear = true;
  bool arm2_clear = true;
  for (const PressSite& site : std::span{press_sites}.first(presses)) {
    const int press = position(site.motor);
    arm1_clear &= std::abs(robot - site.arm1_angle) >= press_half_width ||
                  position(Part::arm1) <= arm1_outside_press || press == 0 || press == press_middle;
    arm2_clear &= std::abs(robot - site.arm2_angle) >= press_half_width || drawn_in(Part::arm2) ||
                  press == 0 || press == press_top;
  }
  require(arm1_clear, 7);
  require(arm2_clear, 9);
  require(!magnets_[0].piece || !on_table_ || robot <= 0 || drawn_in(Part::arm1) ||
              position(Part::table_lift) == 0,
          16);
  require(position(Part::crane) > crane_at_deposit || position(Part::hoist) <= hoist_at_deposit,
          11);
  require(position(Part::crane) < crane_at_feed || position(Part::hoist) <= hoist_at_feed, 12);
}

void BuiltinPlant::check_progress() {
  const auto moving_on = [&](const Place& place) {
    return !place || faults.step() - std::max(place->last_passed, last_faulty_) <= longest_wait;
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

void BuiltinPlant::sense() {
  const bool second = presses == 2;
  const Sensors truth{
      .press_bottom = position(Part::press) == 0,
      .press_middle = position(Part::press) == press_middle,
      .press_top = position(Part::press) == press_top,
      .arm1 = std::max(0.0, 0.3958 + (0.025 * position(Part::arm1))),
      .arm2 = std::max(0.0, 0.4575 + (0.0566 * position(Part::arm2))),
      .robot_angle = static_cast<double>(position(Part::robot) * degrees_per_step),
      .table_bottom = position(Part::table_lift) == 0,
      .table_top = position(Part::table_lift) == table_top,
      .table_angle = static_cast<double>(position(Part::table_turn) * degrees_per_step),
      .crane_at_deposit = position(Part::crane) == crane_at_deposit,
      .crane_at_feed = position(Part::crane) == crane_at_feed,
      .crane_depth = 0.6593 + ((0.9450 - 0.6593) * position(Part::hoist) / hoist_at_deposit),
      .feed_barrier = feed_.beam_broken(),
      .deposit_barrier = deposit_.beam_broken(),
      .press2_bottom = second && position(Part::press2) == 0,
      .press2_middle = second && position(Part::press2) == press_middle,
      .press2_top = second && position(Part::press2) == press_top};
  std::size_t part = offset(Part::press_bottom);
  const auto read_all = [&](const auto& sensors) {
    for (const auto sensor : sensors) {
      if (!faults.is_faulty(static_cast<Part>(part++))) sensors_.*sensor = truth.*sensor;
    }
  };
  read_all(switches);
  read_all(gauges);
}

}  // namespace cell
