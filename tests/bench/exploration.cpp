// One explored schedule of a four-role scenario, beside playing it once on a real worker, which is
// what a stress test would repeat.

#include <troupe/testing/explore.hpp>

#include "comparison.hpp"
#include "staging.hpp"

namespace bench {
namespace {

using troupe::testing::Strategy;

cli::Scenario four_arm_lift() {
  return cli::read_scenario(CHECKOUT "/examples/scenarios/four_arm_lift.yaml");
}

Seconds explored(Strategy strategy, std::int64_t count) {
  const cli::Scenario scenario = four_arm_lift();
  cli::Staging staging{scenario};
  return time([&] {
    for (auto left = static_cast<std::uint64_t>(count); left > 0;) {
      const auto exploration = troupe::testing::explore([&] { staging.play(); },
                                                        {.strategy = strategy, .schedules = left});
      if (!exploration) throw std::runtime_error{exploration.summary};
      left -= exploration.schedules;
    }
  });
}

Seconds played_for_real(std::int64_t count) {
  const cli::Scenario scenario = four_arm_lift();
  cli::Staging staging{scenario};
  return time([&] {
    for (std::int64_t play = 0; play < count; ++play) staging.play();
  });
}

}  // namespace

std::vector<Comparison> exploration_comparisons() {
  return {{"random_schedule_vs_real_run", std::bind_front(explored, Strategy::random),
           played_for_real, 1000},
          {"exhaustive_schedule_vs_real_run", std::bind_front(explored, Strategy::exhaustive),
           played_for_real, 1000}};
}

}  // namespace bench
