#include "plant/builtin_plant.hpp"

#include <algorithm>
#include <utility>

namespace cell {

using namespace geometry;

namespace {

constexpr int stock = 5;

}  // namespace

BuiltinPlant::BuiltinPlant(std::size_t its_presses, const Imperfections& its_imperfections)
    : presses{its_presses}, imperfections{its_imperfections} {
  if (presses == 2) axes_[offset(Part::robot)].least = turned(-170);
  sense();
}

void BuiltinPlant::make_continuous() {
  continuous_ = true;
  tolerances_ = geometry::continuous;
}

bool BuiltinPlant::Belt::beam_broken() const {
  return std::ranges::any_of(pieces, [&](const Piece& piece) {
    return piece.position >= barrier && piece.position < clear;
  });
}

Reply BuiltinPlant::step(const Actuators& actuators) {
  faults.advance();
  return advance(actuators);
}

Reply BuiltinPlant::tick(const Actuators& actuators) {
  if (ticks_in_step_ == 0) faults.advance();
  ticks_in_step_ = (ticks_in_step_ + 1) % FreeRunningPlant::scans_per_step;
  return advance(actuators);
}

Reply BuiltinPlant::advance(const Actuators& actuators) {
  if (faults.any()) excuse_standstill();
  obey(actuators);
  move();
  move_belts();
  // After the motion, so that a magnet works only if it has been given a step in the right place.
  work_arm1();
  work_arm2();
  work_crane();
  for (std::size_t i = 0; i < presses; ++i) {
    if (Place& piece = in_press_.at(i); piece && is_at(press_sites.at(i).motor, press_top))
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

void BuiltinPlant::obey(const Actuators& actuators) {
  speeds_ = actuators.speeds;
  for (std::size_t i = 0; i < magnets.size(); ++i) {
    if (actuators.magnets.at(i) != Magnetism::as_found)
      magnets_.at(i).on = actuators.magnets.at(i) == Magnetism::on;
  }
  if (actuators.add_blank && added_ == stock) violations_.push_back({0, "the stock is empty"});
  if (actuators.add_blank && added_ < stock) {
    ++added_;
    Place fresh = Piece{};
    put_on(feed_, 0, fresh, "feed");
  }
}

double BuiltinPlant::travel_of(Part motor) {
  const int speed = speeds_.at(offset(motor));
  if (speed == 0 || faults.is_faulty(motor)) return 0;
  return speed * (continuous_ ? wear_.smooth_travel(motor, 1.0 / FreeRunningPlant::scans_per_step)
                              : wear_.stepwise_travel(motor));
}

bool BuiltinPlant::is_at(Part motor, int mark) const {
  const bool has_switches = motor == Part::table_lift || motor == Part::crane ||
                            motor == Part::press || motor == Part::press2;
  return std::abs(position(motor) - mark) <=
         (has_switches ? tolerances_.switch_reach : tolerances_.transfer);
}

void BuiltinPlant::move() {
  const double depth_before = position(Part::hoist);
  const double crane_before = position(Part::crane);
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    Axis& axis = axes_.at(i);
    axis.position =
        std::clamp<double>(axis.position + travel_of(static_cast<Part>(i)), axis.least, axis.most);
  }
  const double depth = std::max(depth_before, position(Part::hoist));
  require(position(Part::crane) == crane_before || depth <= hoist_at_feed + tolerances_.clearance,
          "the crane travelled with its magnet lowered");
}

void BuiltinPlant::run(Belt& belt, Part motor, Part jam) {
  const double travel = travel_of(motor);
  if (travel == 0) return;
  for (Piece& piece : belt.pieces) {
    if (&piece == &belt.pieces.front() && faults.is_faulty(jam)) continue;
    const bool arrives = piece.position < belt.barrier && piece.position + travel >= belt.barrier;
    if (arrives && piece.forged && &belt == &deposit_) ++forged_;
    piece.position += travel;
    piece.carried = true;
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
    const bool table_ready = !on_table_ && is_at(Part::table_lift, 0) && is_at(Part::table_turn, 0);
    table_ready ? pass(leaving, on_table_) : drop(leaving, 1);
  }
  while (!deposit_.pieces.empty() &&
         deposit_.pieces.front().position > deposit_.clear + deposit_overrun) {
    Place falling = deposit_.pieces.front();
    deposit_.pieces.pop_front();
    drop(falling, 10);
  }
}

BuiltinPlant::Place* BuiltinPlant::press_at_arm(Part arm) {
  const bool first = arm == Part::arm1;
  for (std::size_t i = 0; i < presses; ++i) {
    const PressSite& site = press_sites.at(i);
    if (is_at(Part::robot, first ? site.arm1_angle : site.arm2_angle) &&
        is_at(arm, first ? arm1_in_press : arm2_in_press) &&
        is_at(site.motor, first ? press_middle : 0)) {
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
  const bool at_table = is_at(Part::robot, turned(50)) && is_at(Part::arm1, arm1_over_table) &&
                        is_at(Part::table_lift, table_top) && is_at(Part::table_turn, turned(50));
  Place* const beneath = at_table ? &on_table_ : press_at_arm(Part::arm1);
  auto& [on, held] = magnets_[0];
  if (on && !held && beneath != nullptr) pass(*beneath, held);
  if (holds_on(Part::arm1_magnet, beneath != nullptr)) return;
  beneath != nullptr && !*beneath ? pass(held, *beneath) : drop(held, 6);
}

void BuiltinPlant::work_arm2() {
  Place* const press = press_at_arm(Part::arm2);
  const bool at_belt = position(Part::robot) >= turned(-90) &&
                       position(Part::robot) <= turned(-45) && is_at(Part::arm2, arm2_over_belt);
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
      is_at(Part::crane, crane_at_deposit) && is_at(Part::hoist, hoist_at_deposit);
  const bool at_feed = is_at(Part::crane, crane_at_feed) && is_at(Part::hoist, hoist_at_feed);
  const bool blank_below =
      at_deposit && !deposit_.pieces.empty() && deposit_.pieces.front().position >= deposit_.clear;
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
  belt.pieces.push_back({static_cast<double>(position + wear_.scatter()), forged, faults.step()});
}

void BuiltinPlant::drop(Place& from, int error) {
  from.reset();
  ++dropped_;
  violations_.push_back(fzi_error(error));
}

Sensors BuiltinPlant::truth() const {
  const bool second = presses == 2;
  return {.press_bottom = is_at(Part::press, 0),
          .press_middle = is_at(Part::press, press_middle),
          .press_top = is_at(Part::press, press_top),
          .arm1 = std::max(0.0, 0.3958 + (0.025 * position(Part::arm1))),
          .arm2 = std::max(0.0, 0.4575 + (0.0566 * position(Part::arm2))),
          .robot_angle = 5 * position(Part::robot),
          .table_bottom = is_at(Part::table_lift, 0),
          .table_top = is_at(Part::table_lift, table_top),
          .table_angle = 5 * position(Part::table_turn),
          .crane_at_deposit = is_at(Part::crane, crane_at_deposit),
          .crane_at_feed = is_at(Part::crane, crane_at_feed),
          .crane_depth = 0.6593 + ((0.9450 - 0.6593) * position(Part::hoist) / hoist_at_deposit),
          .feed_barrier = feed_.beam_broken(),
          .deposit_barrier = deposit_.beam_broken(),
          .press2_bottom = second && is_at(Part::press2, 0),
          .press2_middle = second && is_at(Part::press2, press_middle),
          .press2_top = second && is_at(Part::press2, press_top)};
}

void BuiltinPlant::sense() {
  const Sensors read = distortion_.apply(truth());
  std::size_t part = offset(Part::press_bottom);
  const auto read_all = [&](const auto& sensors) {
    for (const auto sensor : sensors) {
      if (!faults.is_faulty(static_cast<Part>(part++))) sensors_.*sensor = read.*sensor;
    }
  };
  read_all(switches);
  read_all(gauges);
}

}  // namespace cell
