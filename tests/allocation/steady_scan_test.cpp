#include <gtest/gtest.h>

#include <atomic>
#include <troupe/troupe.hpp>

#include "allocations.hpp"
#include "support/rack.hpp"

namespace {

constexpr std::size_t channels = 500;  // Of an input and an output each.
constexpr std::size_t changes_per_scan = channels / 100;
constexpr int scans_counted = 1000;

// In 1,000 scans, after as many to warm up. Each channel has a player, and a false guard reads
// every tenth input.
long allocations_in_scans(std::size_t workers, bool driver_blocks) {
  support::Rack rack{channels, driver_blocks};
  troupe::Scan scan{rack, support::generous_limits};
  std::atomic<int> guard_tries = 0;
  const auto any_negative = [&](const troupe::Cast&) {
    ++guard_tries;
    for (std::size_t channel = 0; channel < channels; channel += 10) {
      if (rack.inputs[channel].get() < 0) return true;
    }
    return false;
  };
  const troupe::Role<> alarm{"alarm"};
  const troupe::Interaction warning =
      troupe::define("warning").guard(any_negative).role(alarm, [](troupe::Act&) {}).build();

  troupe::Runtime runtime{{.threads = workers, .stack_size = std::size_t{64} * 1024}};
  for (std::size_t channel = 0; channel < channels; ++channel)
    runtime.spawn("follower", [&rack, channel] { rack.follow(channel); });
  runtime.spawn("alarm", [&] { warning.play(alarm); });
  runtime.wait_until_idle();

  const auto count_allocations = [&] {
    const long before = allocations;
    for (int i = 0; i < scans_counted; ++i) {
      rack.image.change(changes_per_scan);
      scan.step();
    }
    return allocations - before;
  };
  count_allocations();
  guard_tries = 0;
  const long made = count_allocations();
  EXPECT_EQ(rack.image.outputs, rack.image.inputs);
  EXPECT_EQ(guard_tries, scans_counted / 2);
  return made;
}

TEST(SteadyScan, OfAThousandSignalsAllocatesNothing) {
  EXPECT_EQ(allocations_in_scans(0, false), 0);
  EXPECT_EQ(allocations_in_scans(2, false), 0);
}

TEST(SteadyScan, WithADriverThatBlocksAllocatesNothing) {
  EXPECT_EQ(allocations_in_scans(1, true), 0);
}

}  // namespace
