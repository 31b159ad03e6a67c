#pragma once

#include "drivers/cell_driver.hpp"

namespace cell {

// For a plant that keeps its own time. It is scanned five times in each of its steps.
class FreeRunningDriver final : public CellDriver {
 public:
  FreeRunningDriver(FreeRunningPlant& plant, Signals& signals)
      : CellDriver{signals}, plant_{plant}, step_{plant.step_length()} {}

  void write() override;

  [[nodiscard]] bool plant_waits() const override { return false; }
  [[nodiscard]] troupe::ScanOptions scan_options() const override {
    return {.period = period(), .stall_limit = step_};
  }
  // Two readings, which is longer than a switch bounces one way.
  [[nodiscard]] troupe::Duration debounce_time() const override { return period() * 3 / 4; }
  // Up to two scans each way and one between readings; and for a switch, its bounce.
  [[nodiscard]] Lag lag() const override { return {.of_switch = 2, .of_gauge = 1.1}; }

 private:
  [[nodiscard]] Reply exchange() override;
  [[nodiscard]] std::chrono::nanoseconds period() const {
    return step_ / FreeRunningPlant::scans_per_step;
  }
  [[nodiscard]] double in_steps(std::chrono::nanoseconds time) const;
  void count_time();

  FreeRunningPlant& plant_;
  const std::chrono::nanoseconds step_;
  const troupe::TimePoint started_at_ = troupe::now();
  troupe::TimePoint counted_until_ = started_at_;
  troupe::TimePoint read_at_ = started_at_;
  troupe::TimePoint runs_until_ = started_at_;
  Speeds written_{};
  std::exception_ptr refusal_;  // From `write`, for `exchange` to pass on.
};

}  // namespace cell
