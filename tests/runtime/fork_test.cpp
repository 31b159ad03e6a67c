#include <future>

#include "support/handover.hpp"

namespace {

using namespace support;

// Only the clock thread can end this run.
void time_out_while_blocked() {
  const auto block = [](Act& act) {
    std::promise<void> stopped;
    const std::stop_callback callback{act.stop_token(), [&] { stopped.set_value(); }};
    stopped.get_future().wait();
  };
  const Interaction run = troupe::define("blocked").role(giver, block).deadline(1ms).build();
  troupe::Runtime{}.spawn("player", [&] { outcome_of(run, giver); }).join();
}

[[noreturn]] void work_and_exit() {
  time_out_while_blocked();
  troupe::log(troupe::LogLevel::error, "from the child");
  std::exit(troupe::flush_log(1min) ? 0 : 1);  // NOLINT(concurrency-mt-unsafe)
}

TEST(ForkDeathTest, AChildHasItsOwnLogAndDeadlines) {
  REQUIRE_FIBERS();
  troupe::log(troupe::LogLevel::warning, "from the parent");
  time_out_while_blocked();
  ASSERT_TRUE(troupe::flush_log(1min));
  GTEST_FLAG_SET(death_test_style, "fast");  // A plain fork.
  EXPECT_EXIT(work_and_exit(), testing::ExitedWithCode(0), "from the child");
}

}  // namespace
