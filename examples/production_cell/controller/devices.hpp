#pragma once

#include <atomic>

#include "controller/belt.hpp"
#include "controller/robot.hpp"

// What the roles move. Each device has one player, and every motion can be tried again after a
// fault.
namespace cell {

// The first belt, with the stock of blanks that stands beside it.
class FeedBelt : public Belt {
 public:
  explicit FeedBelt(Machine& machine) : Belt{machine, dimensions::feed_belt}, machine_{machine} {}

  // The ledger has another blank on order.
  void expect_order() { order_ = Order::due; }
  // Asks the stock for it, unless that has been done.
  void order_blank();

 private:
  enum class Order : std::uint8_t { due, given, unknown };

  Machine& machine_;
  Order order_ = Order::unknown;
};

// The elevating rotary table.
class Table {
 public:
  explicit Table(Machine& machine)
      : lift_{machine, dimensions::table_lift}, turn_{machine, dimensions::table_turn} {}

  void find_itself();
  void go_to_belt();
  void go_to_robot();
  [[nodiscard]] bool is_at_belt();

 private:
  SwitchedAxis lift_;
  GaugedAxis turn_;
};

class Crane {
 public:
  Crane(Machine& machine, Ledger& ledger)
      : magnet{machine, ledger, Part::crane_magnet},
        travel_{machine, dimensions::crane_travel},
        hoist_{machine, dimensions::hoist} {}

  void find_itself(bool as_built);

  // It travels only with its magnet raised.
  void go_to_deposit_belt() { go_to(Part::crane_at_deposit); }
  void go_to_feed_belt() { go_to(Part::crane_at_feed); }
  [[nodiscard]] bool is_over_deposit_belt() { return travel_.is_at(Part::crane_at_deposit); }
  [[nodiscard]] bool is_over_feed_belt() { return travel_.is_at(Part::crane_at_feed); }

  // Over the deposit belt.
  void lower() { hoist_.move_to(dimensions::hoist_lowered); }
  [[nodiscard]] bool is_lowered() { return hoist_.is_at(dimensions::hoist_lowered); }
  void lift_any_blank();

  Magnet magnet;

 private:
  void go_to(Part over);

  SwitchedAxis travel_;
  GaugedAxis hoist_;
};

struct Devices {
  Devices(Machine& its_machine, Ledger& its_ledger, std::size_t press_count);

  // Call it first. `as_built` says that the cell has never moved.
  void find_themselves(bool as_built);

  Machine& machine;
  Ledger& ledger;

  FeedBelt feed_belt{machine};
  Table table{machine};
  std::array<Press, 2> room_for_presses{Press{machine, dimensions::press_ram},
                                        Press{machine, dimensions::press2_ram}};
  const std::span<Press> presses;
  Robot robot{machine, ledger, presses};
  Belt deposit_belt{machine, dimensions::deposit_belt};
  Crane crane{machine, ledger};

  std::atomic<std::int64_t> retries{0};
};

}  // namespace cell
