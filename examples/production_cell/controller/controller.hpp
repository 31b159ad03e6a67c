#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <troupe/troupe.hpp>

#include "controller/handovers.hpp"
#include "controller/machine.hpp"
#include "controller/station.hpp"

namespace cell {

// One player for each device. They run from construction until destruction interrupts them.
class Controller {
 public:
  Controller(Machine& machine, std::size_t threads);

  // Waits until every player has reacted to the latest step. Rethrows whatever has stopped one.
  void settle();

  [[nodiscard]] std::int64_t forged() const { return forged_; }
  [[nodiscard]] int blanks_in_loop() const { return from_stock_; }

 private:
  void spawn(const std::string& name, void (Controller::*device)());
  [[nodiscard]] bool should_load_first(const char* belt, const Station& previous,
                                       const Station& next);

  void run_stock();
  [[noreturn]] void run_feed_belt();
  void load_feed_belt();
  [[noreturn]] void run_table();
  [[noreturn]] void run_robot();
  [[noreturn]] void run_press();
  [[noreturn]] void run_deposit_belt();
  [[noreturn]] void run_crane();

  Machine& machine_;
  const Handovers handovers_{machine_};
  Station stock_{"stock", 5, {{1}, {2}, {3}, {4}, {5}}};
  Station feed_{"feed belt", 2};
  Station table_{"table", 1};
  Station arm1_{"arm 1", 1};
  Station press_{"press", 1};
  Station arm2_{"arm 2", 1};
  Station deposit_{"deposit belt", 2};
  Station crane_{"crane", 1};
  std::atomic<std::int64_t> forged_ = 0;
  std::atomic<int> from_stock_ = 0;
  troupe::Atomic<std::exception_ptr> failure_;

  troupe::Runtime runtime_;  // Last, so that the players end before what they use.
};

}  // namespace cell
