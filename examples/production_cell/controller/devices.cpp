#include "controller/devices.hpp"

namespace cell {

Devices::Devices(Machine& its_machine, Ledger& its_ledger, std::size_t its_presses)
    : machine{its_machine}, ledger{its_ledger}, presses{its_presses} {
  ledger.restore = [this](Command command) { machine.restore(command); };
  // An earlier life may have left an arm in a press.
  for (std::size_t press = 0; press < presses; ++press) {
    for (const pose::Zone& zone : pose::zones.at(press)) {
      if (zone.is_entered([&](Part motor) { return machine.position(motor); })) claim(press, zone);
    }
  }
}

Devices::~Devices() {
  if (reach_) reach_->operation.abandon();
}

void Devices::place_robot(const pose::Stance& goal) {
  machine.steer([&](const Positions& at) { return pose::waypoint(at, goal, presses); });
}

void Devices::claim(std::size_t press, const pose::Zone& zone) {
  if (!reach_) reach_ = {&zone, spaces_.at(press).turns.request(spaces_.at(press).reach)};
}

void Devices::enter_press(std::size_t press, Part arm) {
  const pose::Zone& zone = pose::zones.at(press).at(offset(arm, Part::arm1));
  claim(press, zone);
  machine.move(zone.inside.pose());
}

bool Devices::try_to_enter_press(std::size_t press) {
  claim(press, pose::zones.at(press)[0]);
  if (!machine.is_at({{press_motor(press), pose::press_middle}})) return false;
  enter_press(press, Part::arm1);
  return true;
}

void Devices::leave_press() {
  if (!reach_) return;
  machine.move({{Part::robot, reach_->zone->threshold().angle}});
  reach_->operation.complete();
  reach_.reset();
}

void Devices::place_press(std::size_t press, int position) {
  const Pose pose{{press_motor(press), position}};
  if (machine.is_at(pose)) return;
  spaces_.at(press).turns.perform(spaces_.at(press).stroke, [&] { machine.move(pose); });
}

void Devices::cross_check_press(std::size_t press) {
  spaces_.at(press).turns.perform(spaces_.at(press).stroke,
                                  [&] { machine.cross_check(press_motor(press)); });
}

void Devices::place_crane(const Pose& over) {
  if (machine.is_at(over)) return;
  machine.move(pose::crane_raised);
  machine.move(over);
}

void Devices::switch_magnet(troupe::Act& act, Part magnet, bool on) {
  const auto [switch_on, switch_off] = magnets.at(offset(magnet, Part::arm1_magnet));
  ledger.on_undo(act, on ? switch_off : switch_on);
  machine.actuate(on ? switch_on : switch_off);
}

// A blank cannot be sent back to stock. So after a restart, the belt runs to see if it has come.
void Devices::order_blank() {
  if (order_ == Order::unknown)
    order_ = machine.convey(Part::feed, true, feed_belt.to_barrier) ? Order::given : Order::due;
  if (order_ == Order::given) return;
  machine.send(Command::blank_add);
  order_ = Order::given;
  machine.reset_travel(Part::feed);
}

bool Devices::run_belt(const Belt& belt, bool broken, const std::function<void()>& make_way) {
  const int distance = broken ? belt.to_barrier : belt.through_beam;
  const bool was_late = machine.travel(belt.motor) >= distance;
  if (machine.convey(belt.motor, broken, distance)) return true;
  if (!was_late) throw belt_stall(belt, broken);
  if (broken && machine.convey(belt.motor, broken, belt.safe_travel)) return true;
  make_way();
  return machine.convey(belt.motor, broken, machine.travel(belt.motor) + distance);
}

Stall Devices::belt_stall(const Belt& belt, bool broken) {
  std::vector<Part> suspects = belt.suspects;
  if (broken) suspects.insert(suspects.end(), belt.carriers.begin(), belt.carriers.end());
  return {belt.device,
          std::string{"a blank is not seen to "} + (broken ? "reach" : "leave") + " the " +
              belt.device + "'s barrier",
          suspects};
}

}  // namespace cell
