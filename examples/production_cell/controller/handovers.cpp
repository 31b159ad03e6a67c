#include "controller/handovers.hpp"

namespace cell {
namespace {

using troupe::Act;
using troupe::Cast;
using Leg = Belt::Leg;
using Level = Press::Level;

struct Nod {};
const troupe::Channel<Nod> in_place{"in place"};

// What a belt tells the device at its end.
enum class BeltNews : std::uint8_t { clear_the_end, stopped };
const troupe::Channel<BeltNews> belt_news{"belt news"};

const troupe::Channel<Blank> passed{"blank"};

constexpr int steps_between_tests = 200;

void tell_partner_ready(Act& act) { act.send(in_place, {}); }
void wait_for_partner(Act& act) { act.receive(in_place); }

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
troupe::Definition handover(Devices& cell, const std::string& name, const Role* press = nullptr) {
  return recoverable(cell, name, {giver, taker}, {.role = press})
      .guard(giver, &Station::loaded)
      .guard(taker, &Station::empty);
}

// A belt's part in one leg of its blank's journey. After a repair, a blank that was missing is
// excused: it is passed on though it is not seen, and written off at the second barrier that it
// misses.
void convey(Devices& cell, Act& act, Belt& belt, Station& record, Leg leg) {
  const bool seen = belt.carry(leg, [&] {
    act.send(belt_news, BeltNews::clear_the_end);
    wait_for_partner(act);
  });
  const bool to_barrier = leg == Leg::to_barrier;
  const int excused = to_barrier ? record.blank().excused : 0;
  if (!seen && excused == 0) throw belt.stall(leg);
  record.note(&Blank::ordered, false);
  record.note(&Blank::at_barrier, to_barrier);
  if (to_barrier) record.note(&Blank::excused, seen ? 0 : excused - 1);
  if (!seen && excused == 1) cell.ledger.lost.put(record.take());
  act.send(belt_news, BeltNews::stopped);
}

// The next device's part, until the belt has stopped.
void attend_belt(Act& act, const std::function<void()>& clear_the_end) {
  while (act.receive(belt_news) == BeltNews::clear_the_end) {
    clear_the_end();
    tell_partner_ready(act);
  }
}

// A blank that reaches the end of the feed belt unseen lands on the table.
void attend_feed_belt(Act& act) {
  attend_belt(act, [] {});
}

// One that reaches the end of the deposit belt would fall off, so the crane lifts it.
void attend_deposit_belt(Devices& cell, Act& act) {
  attend_belt(act, [&] { cell.crane.lift_any_blank(); });
}

troupe::Interaction define_stock_to_feed(Devices& cell) {
  return handover(cell, "stock to feed belt")
      .role(giver,
            [](Act&, Station& stock) {
              stock.note(&Blank::ordered, true);
              give(stock);
            })
      .role(taker,
            [&](Act&, Station& belt) {
              take(belt);
              cell.feed_belt.expect_order();
            })
      .assertion(taker, &Station::loaded)
      .build();
}

troupe::Interaction define_feed_to_barrier(Devices& cell) {
  return handover(cell, "feed belt to barrier")
      .role(giver,
            [&](Act& act, Station& belt) {
              if (belt.blank().ordered) cell.feed_belt.order_blank();
              convey(cell, act, cell.feed_belt, belt, Leg::to_barrier);
            })
      .role(taker,
            [&](Act& act, Station&) {
              cell.table.go_to_belt();
              attend_feed_belt(act);
            })
      .assertion([&](const Cast&) { return cell.table.is_at_belt(); })
      .build();
}

troupe::Interaction define_feed_to_table(Devices& cell) {
  return handover(cell, "feed belt to table")
      .role(giver,
            [&](Act& act, Station& belt) {
              wait_for_partner(act);
              convey(cell, act, cell.feed_belt, belt, Leg::through_beam);
              give(belt);
            })
      .role(taker,
            [&](Act& act, Station& table) {
              cell.table.go_to_belt();
              tell_partner_ready(act);
              attend_feed_belt(act);
              take(table);
            })
      .assertion([&](const Cast&) { return !cell.feed_belt.beam_is_broken(); })
      .build();
}

// A loaded table rises only here, when arm 1 is empty, so two blanks cannot meet above it.
troupe::Interaction define_table_to_arm1(Devices& cell) {
  return handover(cell, "table to arm 1")
      .role(giver,
            [&](Act& act, Station& table) {
              cell.table.go_to_robot();
              tell_partner_ready(act);
              give(table);
            })
      .role(taker,
            [&](Act& act, Station& arm) {
              cell.robot.move_to(dimensions::arm1_over_table);
              wait_for_partner(act);
              cell.robot.arm1_magnet.grip(act);
              take(arm);
            })
      .assertion([&](const Cast&) { return cell.robot.is_at(dimensions::arm1_over_table); })
      .build();
}

troupe::Interaction define_arm1_to_press(Devices& cell) {
  return handover(cell, "arm 1 to press", &taker)
      .role(giver,
            [&](Act& act, Station& arm) {
              cell.robot.approach_press(press_of(act), Part::arm1);
              wait_for_partner(act);
              cell.robot.enter_press(press_of(act), Part::arm1);
              cell.robot.arm1_magnet.release(act);
              cell.ledger.next_press.set(press_of(act) + 1);
              give(arm);
            })
      .role(taker,
            [&](Act& act, Station& press) {
              cell.presses[press_of(act)].move_to(Level::middle);
              tell_partner_ready(act);
              take(press);
            })
      .assertion(giver, &Station::empty)
      .build();
}

troupe::Interaction define_leave_press(Devices& cell) {
  return recoverable(cell, "leave the press", {device})
      .role(device, [&](Act&, Station&) { cell.robot.leave_press(); })
      .assertion([&](const Cast&) { return !cell.robot.is_in_a_press(); })
      .build();
}

troupe::Interaction define_forge(Devices& cell) {
  return recoverable(cell, "forge", {device}, {.role = &device})
      .guard(device, &Station::loaded)
      .role(device,
            [&](Act& act, Station& press) {
              cell.presses[press_of(act)].move_to(Level::top);
              press.note(&Blank::forged, true);
            })
      .assertion(device, &Station::has_forged)
      .build();
}

troupe::Interaction define_press_to_arm2(Devices& cell) {
  return handover(cell, "press to arm 2", &giver)
      .guard(giver, &Station::has_forged)
      .role(giver,
            [&](Act& act, Station& press) {
              cell.presses[press_of(act)].move_to(Level::bottom);
              tell_partner_ready(act);
              give(press);
            })
      .role(taker,
            [&](Act& act, Station& arm) {
              cell.robot.approach_press(press_of(act), Part::arm2);
              wait_for_partner(act);
              cell.robot.enter_press(press_of(act), Part::arm2);
              cell.robot.arm2_magnet.grip(act);
              take(arm);
            })
      .assertion(taker, &Station::has_forged)
      .build();
}

// A blank cannot be picked up again from here or from the feed belt, so there is no compensation.
// The belt keeps still until the ledger has it, and letting go twice does no harm.
troupe::Interaction define_arm2_to_deposit(Devices& cell) {
  return handover(cell, "arm 2 to deposit belt")
      .role(giver,
            [&](Act&, Station& arm) {
              cell.robot.move_to(dimensions::arm2_over_belt);
              cell.robot.arm2_magnet.switch_off();
              give(arm);
            })
      .role(taker, [](Act&, Station& belt) { take(belt); })
      .assertion(giver,
                 [&](const Station&) { return cell.robot.is_at(dimensions::arm2_over_belt); })
      .build();
}

troupe::Interaction define_deposit_to_barrier(Devices& cell) {
  return handover(cell, "deposit belt to barrier")
      .role(giver,
            [&](Act& act, Station& belt) {
              convey(cell, act, cell.deposit_belt, belt, Leg::to_barrier);
            })
      .role(taker,
            [&](Act& act, Station&) {
              cell.crane.go_to_deposit_belt();
              attend_deposit_belt(cell, act);
            })
      .assertion([&](const Cast&) { return cell.crane.is_over_deposit_belt(); })
      .build();
}

troupe::Interaction define_deposit_to_crane(Devices& cell) {
  return handover(cell, "deposit belt to crane")
      .role(giver,
            [&](Act& act, Station& belt) {
              wait_for_partner(act);
              convey(cell, act, cell.deposit_belt, belt, Leg::through_beam);
              give(belt);
            })
      .role(taker,
            [&](Act& act, Station& crane) {
              cell.crane.go_to_deposit_belt();
              tell_partner_ready(act);
              cell.crane.lower();
              attend_deposit_belt(cell, act);
              cell.crane.lower();
              cell.crane.magnet.grip(act);
              take(crane);
            })
      .assertion([&](const Cast&) { return cell.crane.is_lowered(); })
      .build();
}

troupe::Interaction define_crane_to_feed(Devices& cell) {
  return handover(cell, "crane to feed belt")
      .role(giver,
            [&](Act&, Station& crane) {
              cell.crane.go_to_feed_belt();
              cell.crane.magnet.switch_off();
              crane.note(&Blank::forged, false);  // It goes round again as a new blank.
              give(crane);
            })
      .role(taker, [](Act&, Station& belt) { take(belt); })
      .assertion(giver, [&](const Station&) { return cell.crane.is_over_feed_belt(); })
      .build();
}

// The press plays no part, and may have moved for a test before the arm gets there.
troupe::Interaction define_take_back(Devices& cell, std::size_t press) {
  const auto has_stranded_blank = [&cell, press](const Cast&) {
    return cell.ledger.service.at(press).get() == Service::failed_open &&
           cell.ledger.presses.at(press).loaded();
  };
  return recoverable(cell, "take back from press", {device})
      .guard(device, &Station::empty)
      .guard(has_stranded_blank)
      .role(device,
            [&cell, press](Act& act, Station& arm) {
              cell.robot.approach_press(press, Part::arm1);
              if (!cell.robot.enter_press_if_open(press)) return cell.machine.pause(1);
              cell.robot.arm1_magnet.grip(act);
              arm.put(cell.ledger.presses.at(press).take());
              arm.note(&Blank::forged, false);
            })
      .build();
}

troupe::Interaction define_test_press(Devices& cell) {
  return recoverable(cell, "test the press", {device}, {.role = &device, .is_retried = false})
      .role(device,
            [&](Act& act, Station&) {
              Press& press = cell.presses[press_of(act)];
              cell.machine.pause(steps_between_tests);
              press.cross_check();
              press.move_to(Level::top);
              press.move_to(Level::bottom);
              press.move_to(Level::middle);
              cell.ledger.service.at(press_of(act)).set(Service::working);
            })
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
      arm2_to_deposit{define_arm2_to_deposit(devices)},
      deposit_to_barrier{define_deposit_to_barrier(devices)},
      deposit_to_crane{define_deposit_to_crane(devices)},
      crane_to_feed{define_crane_to_feed(devices)},
      take_back{define_take_back(devices, 0), define_take_back(devices, 1)},
      test_press{define_test_press(devices)} {
  if (node == nullptr) return;
  static_cast<void>(node->bind(pass(), passed));
  for (troupe::Interaction* shared : {&arm2_to_deposit, &crane_to_feed})
    *shared = node->bind(*shared);
  devices.machine.stop.reset();  // The cluster remembers the halt of an earlier order.
}

}  // namespace cell
