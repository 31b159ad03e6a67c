#include <limits>

#include "support/journal.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;

TEST(Time, SleepersWakeInOrderOfTime) {
  simulated([] {
    Journal journal;
    const auto sleeper = [&](std::chrono::minutes length) {
      return [&journal, length] {
        troupe::sleep_for(length);
        journal.add(std::to_string(elapsed() / 1min));
      };
    };
    together({sleeper(30min), sleeper(10min), sleeper(20min)});
    EXPECT_THAT(journal.entries(), testing::ElementsAre("10", "20", "30"));
  });
}

TEST(Time, ASleepNeverEndsEarly) {
  everywhere([] {
    together({[] {
      const troupe::TimePoint start = troupe::now();
      troupe::sleep_for(2ms);
      EXPECT_GE(troupe::now() - start, 2ms);
    }});
  });
}

TEST(Time, ATimerFiresOnAWorkerThatIsNeverIdle) {
  REQUIRE_FIBERS();
  troupe::Runtime runtime;
  bool woken = false;
  runtime.spawn("sleeper", [&] {
    troupe::sleep_for(1ms);
    woken = true;
  });
  runtime
      .spawn("busy",
             [&] {
               while (!woken) troupe::yield();
             })
      .join();
  EXPECT_TRUE(woken);
}

TEST(Time, DurationsSaturateInsteadOfOverflowing) {
  using Seconds = std::chrono::duration<double>;
  EXPECT_EQ(troupe::Duration{std::chrono::hours::max()}, troupe::Duration::forever());
  EXPECT_EQ(troupe::Duration{std::chrono::hours::min()}, troupe::Duration{});
  EXPECT_EQ(troupe::Duration{Seconds{std::numeric_limits<double>::quiet_NaN()}},
            troupe::Duration{});
  EXPECT_EQ(troupe::Duration{0.25s}.length(), 250ms);
  EXPECT_EQ(troupe::Duration{1234567891ns}.length(), 1234567891ns);
}

TEST(Time, AHugeTimeoutDoesNotWrapRoundAndFire) {
  simulated([] {
    troupe::Semaphore signal{false};
    troupe::sleep_for(1h);
    together({[&] { EXPECT_TRUE(signal.try_acquire_for(std::chrono::nanoseconds::max() - 1s)); },
              [&] {
                troupe::sleep_for(1h);
                signal.release();
              }});
  });
}

}  // namespace
