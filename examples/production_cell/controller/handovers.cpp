#include "controller/handovers.hpp"

namespace cell {
namespace {

using troupe::Act;
using troupe::Cast;

struct Signal {};
const troupe::Channel<Signal> in_place{"in place"};
// From a belt: true if it is about to search for a late blank, and false when it has stopped.
const troupe::Channel<bool> searching{"searching"};

const troupe::Channel<Blank> passed{"blank"};

constexpr int steps_between_tests = 200;

// The moment within a handover at which the blank changes hands.
const troupe::Interaction& pass() {
  static const troupe::Interaction interaction =
      troupe::define("pass")
          .role(giver, [](Act& act, Station& from) { act.send(passed, from.take()); })
          .role(taker, [](Act& act, Station& to) { to.put(act.receive(passed)); })
          .assertion(taker, &Station::loaded)
          .build();
  return interaction;
}
void give(Station& from) { pass().play(giver, from); }
void take(Station& to) { pass().play(taker, to); }

// A handover starts when there is a blank to give and room to take it.
troupe::Definition handover(Devices& devices, const std::string& name,
                            const Role* press = nullptr) {
  return recoverable(devices, name, {giver, taker}, press)
      .guard(giver, &Station::loaded)
      .guard(taker, &Station::empty);
}

auto at(const Devices& devices, const Pose& pose) {
  return [&devices, pose](const auto&) { return devices.machine.is_at(pose); };
}

// A belt's part in bringing a blank to its barrier, or through the beam.
void convey(Devices& devices, Act& act, const Belt& belt, Station& station, bool to_barrier) {
  const bool seen = devices.run_belt(belt, to_barrier, [&] {
    act.send(searching, true);
    act.receive(in_place);
  });
  const int excused = to_barrier ? station.blank().excused : 0;
  if (!seen && excused == 0) throw Devices::belt_stall(belt, to_barrier);
  station.note(&Blank::ordered, false);
  station.note(&Blank::at_barrier, to_barrier);
  if (to_barrier) station.note(&Blank::excused, seen ? 0 : excused - 1);
  if (!seen && excused == 1) devices.ledger.lost.put(station.take());
  act.send(searching, false);
}

// The next device's part, until the belt has stopped.
void attend(Act& act, const std::function<void()>& make_way) {
  for (; act.receive(searching); act.send(in_place, {})) make_way();
}

// A blank that is at the end of the deposit belt unseen would fall off, so the crane lifts it.
void attend_as_crane(Devices& devices, Act& act) {
  attend(act, [&] {
    devices.machine.move(pose::crane_lowered);
    devices.machine.actuate(Command::crane_mag_on);
    devices.machine.move(pose::crane_clear_of_belt);
  });
}

troupe::Interaction define_stock_to_feed(Devices& devices) {
  return handover(devices, "stock to feed belt")
      .role(giver, [](Act&, Station& stock) { stock.note(&Blank::ordered, true), give(stock); })
      .role(taker, [&](Act&, Station& belt) { take(belt), devices.expect_new_order(); })
      .assertion(taker, &Station::loaded)
      .build();
}

troupe::Interaction define_feed_to_barrier(Devices& devices) {
  return handover(devices, "feed belt to barrier")
      .role(giver,
            [&](Act& act, Station& belt) {
              if (belt.blank().ordered) devices.order_blank();
              convey(devices, act, feed_belt, belt, true);
            })
      .role(taker,
            [&](Act& act, Station&) {
              devices.machine.move(pose::table_at_belt);
              attend(act, [] {});
            })
      .assertion(at(devices, pose::table_at_belt))
      .build();
}

troupe::Interaction define_feed_to_table(Devices& devices) {
  return handover(devices, "feed belt to table")
      .precondition(at(devices, pose::table_at_belt))
      .role(giver, [&](Act& act,
                       Station& belt) { convey(devices, act, feed_belt, belt, false), give(belt); })
      .role(taker, [](Act& act, Station& table) { attend(act, [] {}), take(table); })
      .assertion([&](const Cast&) { return !devices.machine.beam_broken(Part::feed); })
      .build();
}

// A loaded table rises only here, when arm 1 is empty, so two blanks cannot meet above it.
troupe::Interaction define_table_to_arm1(Devices& devices) {
  return handover(devices, "table to arm 1")
      .role(giver,
            [&](Act& act, Station& table) {
              devices.machine.move(pose::table_at_robot);
              act.send(in_place, {});
              give(table);
            })
      .role(taker,
            [&](Act& act, Station& arm) {
              devices.place_robot(pose::arm1_over_table);
              act.receive(in_place);
              devices.grip(act, Part::arm1_magnet);
              take(arm);
            })
      .assertion(at(devices, pose::arm1_over_table.pose()))
      .build();
}

// A retry may find the arm inside already.
void approach(Devices& devices, const Act& act, Part arm) {
  if (!devices.is_in_a_press())
    devices.place_robot(pose::zones.at(press_of(act)).at(offset(arm, Part::arm1)).threshold());
}

void meet_press(Devices& devices, Act& act, Part arm) {
  approach(devices, act, arm);
  act.receive(in_place);
  devices.enter_press(press_of(act), arm);
}

void meet_arm(Devices& devices, Act& act, int position) {
  devices.place_press(press_of(act), position);
  act.send(in_place, {});
}

troupe::Interaction define_arm1_to_press(Devices& devices) {
  return handover(devices, "arm 1 to press", &taker)
      .role(giver,
            [&](Act& act, Station& arm) {
              meet_press(devices, act, Part::arm1);
              devices.release(act, Part::arm1_magnet);
              devices.ledger.next_press.set(press_of(act) + 1);
              give(arm);
            })
      .role(taker, [&](Act& act,
                       Station& press) { meet_arm(devices, act, pose::press_middle), take(press); })
      .assertion(giver, &Station::empty)
      .build();
}

troupe::Interaction define_leave_press(Devices& devices) {
  return recoverable(devices, "leave the press", {device})
      .role(device, [&](Act&, Station&) { devices.leave_press(); })
      .assertion([&](const Cast&) { return !devices.is_in_a_press(); })
      .build();
}

troupe::Interaction define_forge(Devices& devices) {
  return recoverable(devices, "forge", {device}, &device)
      .guard(device, &Station::loaded)
      .role(device,
            [&](Act& act, Station& press) {
              devices.place_press(press_of(act), pose::press_top);
              press.note(&Blank::forged, true);
            })
      .assertion(device, &Station::has_forged)
      .build();
}

troupe::Interaction define_press_to_arm2(Devices& devices) {
  return handover(devices, "press to arm 2", &giver)
      .guard(giver, &Station::has_forged)
      .role(giver, [&](Act& act,
                       Station& press) { meet_arm(devices, act, pose::press_bottom), give(press); })
      .role(taker,
            [&](Act& act, Station& arm) {
              meet_press(devices, act, Part::arm2);
              devices.grip(act, Part::arm2_magnet);
              take(arm);
            })
      .assertion(taker, &Station::has_forged)
      .build();
}

// A blank cannot be picked up again from here or from the feed belt, so there is no compensation.
// The belt keeps still until the ledger has it, and letting go twice does no harm.
troupe::Interaction define_arm2_to_deposit(Devices& devices, bool split) {
  return handover(devices, "arm 2 to deposit belt")
      .role(giver,
            [&devices, split](Act&, Station& arm) {
              devices.place_robot(pose::arm2_over_belt);
              devices.machine.actuate(Command::arm2_mag_off);
              if (split) devices.ledger.deposit.put(arm.blank());
              give(arm);
            })
      .role(taker, [](Act&, Station& belt) { take(belt); })
      .assertion(giver, at(devices, pose::arm2_over_belt.pose()))
      .build();
}

troupe::Interaction define_deposit_to_barrier(Devices& devices) {
  return handover(devices, "deposit belt to barrier")
      .role(giver, [&](Act& act, Station& belt) { convey(devices, act, deposit_belt, belt, true); })
      .role(taker,
            [&](Act& act, Station&) {
              devices.place_crane(pose::crane_over_deposit);
              attend_as_crane(devices, act);
            })
      .assertion(at(devices, pose::crane_over_deposit))
      .build();
}

troupe::Interaction define_deposit_to_crane(Devices& devices) {
  return handover(devices, "deposit belt to crane")
      .precondition(at(devices, pose::crane_over_deposit))
      .role(giver,
            [&](Act& act, Station& belt) {
              convey(devices, act, deposit_belt, belt, false), give(belt);
            })
      .role(taker,
            [&](Act& act, Station& crane) {
              devices.machine.move(pose::crane_lowered);
              attend_as_crane(devices, act);
              devices.machine.move(pose::crane_lowered);
              devices.grip(act, Part::crane_magnet);
              take(crane);
            })
      .assertion(at(devices, pose::crane_lowered))
      .build();
}

troupe::Interaction define_crane_to_feed(Devices& devices) {
  return handover(devices, "crane to feed belt")
      .role(giver,
            [&](Act&, Station& crane) {
              devices.place_crane(pose::crane_over_feed);
              devices.machine.actuate(Command::crane_mag_off);
              crane.note(&Blank::forged, false);  // It goes round again as a new blank.
              give(crane);
            })
      .role(taker, [](Act&, Station& belt) { take(belt); })
      .assertion(giver, at(devices, pose::crane_over_feed))
      .build();
}

// The press plays no part, and may have moved for a test before the arm gets there.
troupe::Interaction define_take_back(Devices& devices) {
  return recoverable(devices, "take back from press", {device})
      .guard(device, &Station::empty)
      .role(device,
            [&](Act& act, Station& arm) {
              approach(devices, act, Part::arm1);
              if (!devices.try_to_enter_press(press_of(act))) return devices.machine.pause(1);
              devices.grip(act, Part::arm1_magnet);
              arm.put(devices.ledger.presses.at(press_of(act)).take());
              arm.note(&Blank::forged, false);
            })
      .build();
}

troupe::Interaction define_test_press(Devices& devices) {
  return recoverable(devices, "test the press", {device}, &device, false)
      .role(device,
            [&](Act& act, Station&) {
              const std::size_t press = press_of(act);
              devices.machine.pause(steps_between_tests);
              devices.cross_check_press(press);
              for (const int position : {pose::press_top, pose::press_bottom, pose::press_middle})
                devices.place_press(press, position);
              devices.ledger.service.at(press).set(Service::working);
            })
      .build();
}

// Objects stay on their node, so the robot's has a copy of the deposit belt's record. This empties
// it.
troupe::Interaction define_belt_is_free() {
  return troupe::define("deposit belt is free")
      .guard(giver, &Station::empty)
      .guard(taker, &Station::loaded)
      .role(giver, [](Act&, Station&) {})
      .role(taker, [](Act&, Station& copy) { static_cast<void>(copy.take()); })
      .build();
}

}  // namespace

Handovers::Handovers(Devices& devices, troupe::cluster::Node* node)
    : stock_to_feed{define_stock_to_feed(devices)},
      feed_to_barrier{define_feed_to_barrier(devices)},
      feed_to_table{define_feed_to_table(devices)},
      table_to_arm1{define_table_to_arm1(devices)},
      arm1_to_press{define_arm1_to_press(devices)},
      leave_press{define_leave_press(devices)},
      forge{define_forge(devices)},
      press_to_arm2{define_press_to_arm2(devices)},
      arm2_to_deposit{define_arm2_to_deposit(devices, node != nullptr)},
      deposit_to_barrier{define_deposit_to_barrier(devices)},
      deposit_to_crane{define_deposit_to_crane(devices)},
      crane_to_feed{define_crane_to_feed(devices)},
      take_back{define_take_back(devices)},
      test_press{define_test_press(devices)},
      belt_is_free{define_belt_is_free()} {
  if (node == nullptr) return;
  static_cast<void>(node->bind(pass(), passed));
  for (troupe::Interaction* shared : {&arm2_to_deposit, &crane_to_feed, &belt_is_free})
    *shared = node->bind(*shared);
}

bool Handovers::request_stop() const {
  bool any = false;
  for (const troupe::Interaction* interaction :
       {&stock_to_feed, &feed_to_barrier, &feed_to_table, &table_to_arm1, &arm1_to_press,
        &leave_press, &forge, &press_to_arm2, &arm2_to_deposit, &deposit_to_barrier,
        &deposit_to_crane, &crane_to_feed, &take_back, &test_press}) {
    any |= interaction->request_stop();
  }
  return any;
}

}  // namespace cell
