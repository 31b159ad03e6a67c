#include "controller/devices.hpp"

namespace cell {

// A blank cannot be sent back to stock, so an order is never repeated blindly. After a restart or a
// lost link, the belt runs to see whether it has come.
void FeedBelt::order_blank() {
  if (order_ == Order::unknown) order_ = look_for_blank() ? Order::given : Order::due;
  if (order_ == Order::given) return;
  machine_.require_running();
  troupe::Output<int>& ordered = machine_.signals.blanks_ordered;
  ordered.set(ordered.get() + 1);
  order_ = Order::unknown;
  begin_leg();
  const troupe::Shield shield;
  machine_.allow_time(1);
  order_ = Order::given;
}

void Table::find_itself() {
  lift_.find_itself(false);
  turn_.find_itself();
}

void Table::go_to_belt() {
  turn_.move_to(dimensions::table_facing_belt);
  lift_.move_to(Part::table_bottom);
}

void Table::go_to_robot() {
  lift_.move_to(Part::table_top);
  turn_.move_to(dimensions::table_facing_robot);
}

bool Table::is_at_belt() {
  return lift_.is_at(Part::table_bottom) && turn_.is_at(dimensions::table_facing_belt);
}

void Crane::find_itself(bool as_built) {
  travel_.find_itself(as_built);
  hoist_.find_itself();
}

void Crane::go_to(Part over) {
  if (travel_.is_at(over)) return;
  hoist_.move_to(dimensions::hoist_raised);
  travel_.move_to(over);
}

void Crane::lift_any_blank() {
  lower();
  magnet.switch_on();
  hoist_.move_to(dimensions::hoist_clear_of_belt);
}

Devices::Devices(Machine& its_machine, Ledger& its_ledger, std::size_t press_count)
    : machine{its_machine},
      ledger{its_ledger},
      presses{std::span{room_for_presses}.first(press_count)} {
  ledger.restore = [this](Part magnet, Magnetism magnetism) {
    machine.restore_magnet(magnet, magnetism);
  };
}

void Devices::find_themselves(bool as_built) {
  table.find_itself();
  for (Press& press : presses) press.find_itself();
  robot.find_itself();
  crane.find_itself(as_built);
}

}  // namespace cell
