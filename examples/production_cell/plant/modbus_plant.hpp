#pragma once

#include <chrono>
#include <memory>

#include "plant/modbus_link.hpp"

// The two kinds of plant, at the other end of a Modbus TCP link.
namespace cell {

// Returns whichever kind the link leads to.
[[nodiscard]] std::unique_ptr<Plant> plant_behind(std::unique_ptr<ModbusLink> link);

// A write that has been acknowledged may still be on its way through a gateway, and one that has
// timed out may have been applied. So it reads back both its coils and its step.
class LockstepModbusPlant final : public LockstepPlant {
 public:
  explicit LockstepModbusPlant(std::unique_ptr<ModbusLink> link);

  [[nodiscard]] Reply step(const Actuators& actuators) override;
  void shut_down() noexcept override;
  [[nodiscard]] std::chrono::nanoseconds patience() const override { return 5 * link_->timeout; }

 private:
  void find_out_what_happened();
  template <class Test>
  void confirm(const char* what, const Test& test);

  const std::unique_ptr<ModbusLink> link_;
  std::uint16_t steps_;
  int failures_in_a_row_ = 0;
  bool asked_with_motors_on_ = false;  // For a step that has not been confirmed.
  bool missed_a_step_ = false;
  std::chrono::steady_clock::time_point stepped_at_;
};

class FreeRunningModbusPlant final : public FreeRunningPlant {
 public:
  explicit FreeRunningModbusPlant(std::unique_ptr<ModbusLink> link)
      : link_{std::move(link)}, coils_{link_->coils()} {}

  [[nodiscard]] std::chrono::nanoseconds step_length() const override {
    return link_->step_length();
  }
  [[nodiscard]] Reply observe() override;
  void obey(const Actuators& actuators) override;
  // The scan has written the safe values as it ended, and the plant does not need even that.
  void shut_down() noexcept override {}
  [[nodiscard]] std::chrono::nanoseconds patience() const override { return 5 * link_->timeout; }

 private:
  const std::unique_ptr<ModbusLink> link_;
  map::Coils coils_;
};

}  // namespace cell
