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
  // Makes `work` return, and tells the injector how many places there were.
  void dismiss();

  void meet(const std::shared_ptr<SimulatedSwitch>& met);

  // A player has taken a step, or with 0 time is about to pass. Returns whether it has a switch to
  // operate now. `describe_moment` says when that is.
  template <class Describe>
  bool pass(PlayerId player, const Describe& describe_moment) {
    const std::uint32_t place = count_place_of(player);
    bool is_wanted = false;
    for (const Injection& injection : injector_.injections()) {
      Known* const due = injection.player == player && injection.place == place
                             ? find_idle_switch(injection.site())
                             : nullptr;
      if (due == nullptr) continue;
      press(*due, injection, describe_moment());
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

  [[nodiscard]] std::uint32_t count_place_of(PlayerId player);
  // Null unless the site is that of a switch which has been met, and is not set.
  [[nodiscard]] Known* find_idle_switch(FaultSite site);
  void press(Known& known, const Injection& injection, const std::string& moment);
  void operate(std::size_t index);
  void wake() noexcept;

  const testing::ExploreOptions& options_;
  FaultInjector& injector_;
  std::vector<Known> switches_;
  // By player, from the start of the instant in which the first switch was met. So the number of a
  // place does not depend on the order of other players' steps.
  std::vector<std::uint32_t> places_;
  Waiter* waiter_ = nullptr;
  bool is_dismissed_ = false;
};

}  // namespace troupe::detail
