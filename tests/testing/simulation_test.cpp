#include <set>

#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using troupe::testing::Hang;
using troupe::testing::simulate;

std::string interleaving(std::uint64_t seed) {
  std::string order;
  const auto write = [&](char letter) {
    return [&order, letter] {
      for (int i = 0; i < 2; ++i, troupe::checkpoint()) order += letter;
    };
  };
  simulate({.seed = seed}, [&] { together({write('a'), write('b')}); });
  return order;
}

TEST(Simulation, ASeedAlwaysGivesTheSameScheduleAndSeedsReachThemAll) {
  std::set<std::string> orders;
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    orders.insert(interleaving(seed));
    ASSERT_EQ(interleaving(seed), interleaving(seed));
  }
  EXPECT_THAT(orders, testing::ElementsAre("aabb", "abab", "abba", "baab", "baba", "bbaa"));
}

TEST(Simulation, TheClockStartsAtZeroAndJumps) {
  simulate({}, [] {
    EXPECT_EQ(elapsed(), 0s);
    troupe::sleep_for(1000h);
    EXPECT_EQ(elapsed(), 1000h);
  });
}

TEST(Simulation, RethrowsWhatTheProgramThrows) {
  EXPECT_THROW(simulate({}, [] { throw std::out_of_range{"x"}; }), std::out_of_range);
}

TEST(Simulation, ReportsWhoWaitsForWhatAndUnwindsTheProgram) {
  bool unwound = false;
  const std::string report = message_from<Hang>([&] {
    simulate({}, [&] {
      const OnExit note{[&] { unwound = true; }};
      troupe::Semaphore never{false};
      together({[&] { never.acquire(); }});
    });
  });
  EXPECT_THAT(report, HasSubstr("player \"p0\" waits for a semaphore"));
  EXPECT_THAT(report, HasSubstr("player \"main\" waits for the end of player \"p0\""));
  EXPECT_TRUE(unwound);
}

TEST(Simulation, ReportsADeadlockThatNoInterruptionCanEnd) {
  const auto program = [] {
    troupe::Mutex first;
    troupe::Mutex second;
    const auto lock_both = [](troupe::Mutex& one, troupe::Mutex& other) {
      return [&] {
        const std::lock_guard outer{one};
        troupe::sleep_for(1s);
        const std::lock_guard inner{other};
      };
    };
    together({lock_both(first, second), lock_both(second, first)});
  };
  EXPECT_THAT(message_from<Hang>([&] { simulate({}, program); }),
              HasSubstr("player \"p1\" waits for a mutex held by player \"p0\""));
}

TEST(Simulation, ReportsAProgramThatNeverEnds) {
  const auto spin = [] {
    for (;;) troupe::yield();
  };
  EXPECT_THAT(message_from<Hang>([&] { simulate({.max_steps = 1000}, spin); }),
              HasSubstr("still running after 1000 steps"));
}

}  // namespace
