#include "controller/controller.hpp"

#include "controller/poses.hpp"

namespace cell {

Controller::Controller(Machine& machine, std::size_t threads)
    : machine_{machine}, runtime_{{.threads = threads}} {
  spawn("stock", &Controller::run_stock);
  spawn("feed belt", &Controller::run_feed_belt);
  spawn("table", &Controller::run_table);
  spawn("robot", &Controller::run_robot);
  spawn("press", &Controller::run_press);
  spawn("deposit belt", &Controller::run_deposit_belt);
  spawn("crane", &Controller::run_crane);
}

void Controller::spawn(const std::string& name, void (Controller::*device)()) {
  runtime_.spawn(name, [this, device] {
    try {
      (this->*device)();
    } catch (const std::exception&) {
      failure_.set(std::current_exception());
    }
  });
}

void Controller::settle() {
  runtime_.wait_until_idle();
  if (const std::exception_ptr failure = failure_.get()) std::rethrow_exception(failure);
}

bool Controller::should_load_first(const char* belt, const Station& previous, const Station& next) {
  BeltChoice choice{previous, next};
  handovers_.belt_choice.play(chooser, choice, {.key = belt});
  return choice.load_first;
}

void Controller::run_stock() {
  while (stock_.loaded()) {
    handovers_.stock_to_feed.play(giver, stock_);
    ++from_stock_;
  }
}

void Controller::run_feed_belt() {
  for (;;) {
    if (!feed_.loaded()) load_feed_belt();
    machine_.move(pose::feed_at_barrier);
    if (should_load_first("feed", stock_.loaded() ? stock_ : crane_, table_)) load_feed_belt();
    handovers_.feed_to_table.play(giver, feed_);
  }
}

void Controller::load_feed_belt() {
  (stock_.loaded() ? handovers_.stock_to_feed : handovers_.crane_to_feed).play(taker, feed_);
}

void Controller::run_table() {
  for (;;) {
    machine_.move(pose::table_at_belt);
    handovers_.feed_to_table.play(taker, table_);
    machine_.move(pose::table_at_robot);
    handovers_.table_to_arm1.play(giver, table_);
  }
}

// The robot takes one blank all the way through. That is still quicker than the crane.
void Controller::run_robot() {
  for (;;) {
    machine_.move(pose::arm2_stowed);
    machine_.move(pose::arm1_over_table);
    handovers_.table_to_arm1.play(taker, arm1_);
    machine_.move(pose::arm1_near_press);
    handovers_.arm1_to_press.play(giver, arm1_);
    machine_.move(pose::arm2_near_press);
    handovers_.press_to_arm2.play(taker, arm2_);
    machine_.move(pose::arm2_over_belt);
    handovers_.arm2_to_deposit.play(giver, arm2_);
  }
}

void Controller::run_press() {
  for (;;) {
    machine_.move(pose::press_for_loading);
    handovers_.arm1_to_press.play(taker, press_);
    handovers_.forge.play(press_role, press_);
    machine_.move(pose::press_for_unloading);
    handovers_.press_to_arm2.play(giver, press_);
  }
}

void Controller::run_deposit_belt() {
  for (;;) {
    if (!deposit_.loaded()) handovers_.arm2_to_deposit.play(taker, deposit_);
    machine_.move(pose::deposit_at_barrier);
    if (deposit_.has_forged()) ++forged_;
    if (should_load_first("deposit", arm2_, crane_))
      handovers_.arm2_to_deposit.play(taker, deposit_);
    machine_.move(pose::deposit_past_barrier);
    handovers_.deposit_to_crane.play(giver, deposit_);
  }
}

void Controller::run_crane() {
  for (;;) {
    machine_.move(pose::crane_over_deposit);
    handovers_.deposit_to_crane.play(taker, crane_);
    machine_.move(pose::crane_raised);
    machine_.move(pose::crane_over_feed);
    handovers_.crane_to_feed.play(giver, crane_);
  }
}

}  // namespace cell
