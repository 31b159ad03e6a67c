#pragma once

#include <optional>

#include "drivers/cell_driver.hpp"

namespace cell {

// For a plant that takes one step at each scan, and has all the time in the world.
class LockstepDriver final : public CellDriver {
 public:
  LockstepDriver(LockstepPlant& plant, Signals& signals) : CellDriver{signals}, plant_{plant} {}

  // Nothing moves before the next step, so the outputs go with that.
  void write() override {}

  [[nodiscard]] bool plant_waits() const override { return true; }
  [[nodiscard]] troupe::ScanOptions scan_options() const override {
    return {.budget = troupe::Duration::forever(), .stall_limit = troupe::Duration::forever()};
  }
  [[nodiscard]] troupe::Duration debounce_time() const override { return {}; }
  [[nodiscard]] Lag lag() const override { return {}; }

 private:
  [[nodiscard]] Reply exchange() override {
    const Actuators actuators = take_outputs();
    // After a step that is not answered the motors are off, so only the first can have moved any.
    if (!unanswered_) unanswered_ = actuators.speeds;
    Reply reply = plant_.step(actuators);
    count_running(reply.missed_a_step ? *unanswered_ : actuators.speeds, 1);
    unanswered_.reset();
    set_clock(static_cast<double>(steps() + 1));
    return reply;
  }

  LockstepPlant& plant_;
  std::optional<Speeds> unanswered_;
};

}  // namespace cell
