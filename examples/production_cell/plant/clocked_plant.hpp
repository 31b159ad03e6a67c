#pragma once

#include <deque>
#include <optional>
#include <troupe/time.hpp>

#include "plant/builtin_plant.hpp"

namespace cell {

// Runs the built-in plant by the caller's clock, real or simulated, whatever its controller does.
// It works out what has happened whenever it is called, which comes to the same as a thread would.
class ClockedPlant final : public FreeRunningPlant {
 public:
  // Its motors stop when the readings that its last orders went by are as old as the `silence`,
  // which by default is one step.
  explicit ClockedPlant(BuiltinPlant& its_model, double time_scale = 1,
                        std::optional<std::chrono::nanoseconds> silence = std::nullopt);

  [[nodiscard]] std::chrono::nanoseconds step_length() const override {
    return tick_ * scans_per_step;
  }
  [[nodiscard]] Reply observe() override;
  void obey(const Actuators& actuators) override;
  // Its clock also stands until it is next called, which may be in another simulation.
  void shut_down() noexcept override;

  // Like `observe`, for someone who is not the controller.
  [[nodiscard]] Reply look_on();
  void stop_motors();
  [[nodiscard]] bool is_silent() const { return !ticked_at_ || *ticked_at_ >= obey_until_; }

  BuiltinPlant& model;

 private:
  void catch_up();
  void tick();
  void cancel_motion() noexcept;

  const std::chrono::nanoseconds tick_;
  const std::chrono::nanoseconds silence_;
  std::optional<troupe::TimePoint> ticked_at_;
  std::optional<troupe::TimePoint> observed_at_;  // Since the last orders.
  troupe::TimePoint obey_until_;

  Actuators latest_;
  // On their way, oldest first.
  std::deque<Actuators> orders_;
  std::deque<Sensors> readings_;
  std::vector<Violation> violations_;
};

}  // namespace cell
