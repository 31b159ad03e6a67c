#include "controller/handovers.hpp"

#include "controller/poses.hpp"

namespace cell {
namespace {

using troupe::Act;
using troupe::Cast;
using enum Command;

// The moment within a handover at which both devices are in place and the blank changes hands.
const troupe::Interaction& pass() {
  static const troupe::Channel<Blank> blank{"blank"};
  static const troupe::Interaction interaction =
      troupe::define("pass")
          .role(giver, [](Act& act, Station& from) { act.send(blank, from.take()); })
          .role(taker, [](Act& act, Station& to) { to.put(act.receive(blank)); })
          .assertion(taker, &Station::loaded)
          .build();
  return interaction;
}

// The whole part of a device that has only to keep still.
void give(Act& /*act*/, Station& from) { pass().play(giver, from); }
void take(Act& /*act*/, Station& to) { pass().play(taker, to); }

// A handover starts when there is a blank to give and room to take it.
troupe::Definition handover(const std::string& name) {
  return troupe::define(name).guard(giver, &Station::loaded).guard(taker, &Station::has_room);
}

auto at(const Machine& machine, const pose::Pose& pose) {
  return [&](const Cast&) { return machine.is_at(pose); };
}

// A belt takes a second blank only when its first is at the barrier.
auto belt_can_take(const Machine& machine, const pose::Pose& at_barrier) {
  return [&](const Station& belt) { return !belt.loaded() || machine.is_at(at_barrier); };
}

troupe::Interaction define_stock_to_feed(Machine& machine) {
  return handover("stock to feed belt")
      .precondition(taker, belt_can_take(machine, pose::feed_at_barrier))
      .role(giver,
            [&](Act& act, Station& stock) {
              give(act, stock);
              machine.actuate(blank_add);
            })
      .role(taker, take)
      .assertion(taker, &Station::loaded)
      .build();
}

troupe::Interaction define_feed_to_table(Machine& machine) {
  return handover("feed belt to table")
      .precondition(at(machine, pose::feed_at_barrier))
      .precondition(at(machine, pose::table_at_belt))
      .role(giver,
            [&](Act& act, Station& belt) {
              machine.move(pose::feed_past_barrier);
              give(act, belt);
            })
      .role(taker, take)
      .assertion(at(machine, pose::feed_past_barrier))
      .assertion(at(machine, pose::table_at_belt))
      .build();
}

// The table stays empty until the loaded arm has swung clear of it.
troupe::Interaction define_table_to_arm1(Machine& machine) {
  return handover("table to arm 1")
      .precondition(at(machine, pose::table_at_robot))
      .precondition(at(machine, pose::arm1_over_table))
      .role(giver, give)
      .role(taker,
            [&](Act& act, Station& arm) {
              machine.actuate(arm1_mag_on);
              take(act, arm);
              machine.move(pose::arm1_clear_of_table);
            })
      .assertion(at(machine, pose::arm1_clear_of_table))
      .build();
}

// An arm is inside the press only during these two, which the press cannot leave before it is out.
troupe::Interaction define_arm1_to_press(Machine& machine) {
  return handover("arm 1 to press")
      .precondition(at(machine, pose::press_for_loading))
      .role(giver,
            [&](Act& act, Station& arm) {
              machine.move(pose::arm1_in_press);
              machine.actuate(arm1_mag_off);
              give(act, arm);
              machine.move(pose::arm1_clear_of_press);
            })
      .role(taker, take)
      .assertion(at(machine, pose::arm1_clear_of_press))
      .build();
}

troupe::Interaction define_press_to_arm2(Machine& machine) {
  return handover("press to arm 2")
      .guard(giver, &Station::has_forged)
      .precondition(at(machine, pose::press_for_unloading))
      .role(giver, give)
      .role(taker,
            [&](Act& act, Station& arm) {
              machine.move(pose::arm2_in_press);
              machine.actuate(arm2_mag_on);
              take(act, arm);
              machine.move(pose::arm2_clear_of_press);
            })
      .assertion(at(machine, pose::arm2_clear_of_press))
      .build();
}

troupe::Interaction define_forge(Machine& machine) {
  return troupe::define("forge")
      .guard(press_role, &Station::loaded)
      .role(press_role,
            [&](Act&, Station& press) {
              machine.move(pose::press_closed);
              press.set_forged(true);
            })
      .assertion(at(machine, pose::press_closed))
      .build();
}

troupe::Interaction define_arm2_to_deposit(Machine& machine) {
  return handover("arm 2 to deposit belt")
      .precondition(at(machine, pose::arm2_over_belt))
      .precondition(taker, belt_can_take(machine, pose::deposit_at_barrier))
      .role(giver,
            [&](Act& act, Station& arm) {
              machine.actuate(arm2_mag_off);
              give(act, arm);
            })
      .role(taker, take)
      .assertion(taker, &Station::has_forged)
      .build();
}

// The belt keeps still until the crane has lifted the blank off it.
troupe::Interaction define_deposit_to_crane(Machine& machine) {
  return handover("deposit belt to crane")
      .precondition(at(machine, pose::deposit_past_barrier))
      .precondition(at(machine, pose::crane_over_deposit))
      .role(giver, give)
      .role(taker,
            [&](Act& act, Station& crane) {
              machine.move(pose::crane_lowered);
              machine.actuate(crane_mag_on);
              take(act, crane);
              machine.move(pose::crane_clear_of_belt);
            })
      .assertion(at(machine, pose::crane_clear_of_belt))
      .build();
}

troupe::Interaction define_crane_to_feed(Machine& machine) {
  return handover("crane to feed belt")
      .precondition(at(machine, pose::crane_over_feed))
      .precondition(at(machine, pose::crane_raised))
      .precondition(taker, belt_can_take(machine, pose::feed_at_barrier))
      .role(giver,
            [&](Act& act, Station& crane) {
              machine.actuate(crane_mag_off);
              crane.set_forged(false);  // It goes round again as a new blank.
              give(act, crane);
            })
      .role(taker, take)
      .assertion(giver, &Station::has_room)
      .build();
}

// With one role, an interaction is a way to wait for a condition on shared objects.
troupe::Interaction define_belt_choice() {
  return troupe::define("belt's choice")
      .guard(chooser,
             [](const BeltChoice& belt) { return belt.next.has_room() || belt.previous.loaded(); })
      .role(chooser, [](Act&, BeltChoice& belt) { belt.load_first = !belt.next.has_room(); })
      .build();
}

}  // namespace

Handovers::Handovers(Machine& machine)
    : stock_to_feed{define_stock_to_feed(machine)},
      feed_to_table{define_feed_to_table(machine)},
      table_to_arm1{define_table_to_arm1(machine)},
      arm1_to_press{define_arm1_to_press(machine)},
      forge{define_forge(machine)},
      press_to_arm2{define_press_to_arm2(machine)},
      arm2_to_deposit{define_arm2_to_deposit(machine)},
      deposit_to_crane{define_deposit_to_crane(machine)},
      crane_to_feed{define_crane_to_feed(machine)},
      belt_choice{define_belt_choice()} {}

}  // namespace cell
