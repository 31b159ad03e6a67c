#pragma once

#include <memory>
#include <string>
#include <vector>

#include "runtime/simulated_switch.hpp"
#include "runtime/waiter.hpp"
#include "testing/fault_injector.hpp"

namespace troupe::detail {

// Trips and holds the switches of one execution where its injections say, and later releases them.
// It is a player that runs whenever it is ready, so its steps are no choices, and seem to the
// program to be the end of the step before.
class SwitchOperator {
 public:
  SwitchOperator(const testing::ExploreOptions& options, FaultInjector& injector) noexcept
      : options_{options}, injector_{injector} {}

  // The life of that player. It leaves every switch as it found it.
  void work();
  // Makes `work` return.
  void dismiss() noexcept;

  void meet(const std::shared_ptr<SimulatedSwitch>& met);

  // A player has taken a step, or with 0 time is about to pass. Returns whether it has a switch to
  // operate now. `describe_moment` says when that is.
  template <class Describe>
  bool pass(PlayerId player, const Describe& describe_moment) {
    bool is_wanted = false;
    for (std::size_t index = 0; index < switches_.size(); ++index) {
      const Injection* const due = pass_for(index, player);
      if (due == nullptr) continue;
      press(index, *due, describe_moment());
      is_wanted = true;
    }
    return is_wanted;
  }

 private:
  struct Known {
    std::shared_ptr<SimulatedSwitch> target;
    bool is_due = false;
    std::uint64_t cause = 0;  // While it is the operator that has set it.
    TimePoint release_at = never;
  };

  [[nodiscard]] const Injection* pass_for(std::size_t index, PlayerId player);
  void press(std::size_t index, const Injection& injection, const std::string& moment);
  void operate(std::size_t index);
  void wake() noexcept;

  const testing::ExploreOptions& options_;
  FaultInjector& injector_;
  std::vector<Known> switches_;
  Waiter* waiter_ = nullptr;
  bool is_dismissed_ = false;
};

}  // namespace troupe::detail
