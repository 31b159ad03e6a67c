#include <atomic>
#include <latch>
#include <set>
#include <thread>
#include <troupe/io.hpp>
#include <troupe/testing/gtest.hpp>

#include "support/bugs.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using troupe::testing::always;
using troupe::testing::explore;
using troupe::testing::Schedule;
using troupe::testing::Strategy;

class DefaultStrategy : public testing::TestWithParam<HiddenBug> {};

TEST_P(DefaultStrategy, FindsTheBug) {
  for (std::uint64_t seed = 0; seed < 3; ++seed)
    EXPECT_TRUE(schedules_to_find(GetParam(), {.schedules = 10'000, .seed = seed})) << seed;
}

TEST_P(DefaultStrategy, PassesTheProgramOnceItIsMended) {
  EXPECT_TRUE(always([] { GetParam().program(true); }, {.schedules = 50}));
}

INSTANTIATE_TEST_SUITE_P(Hidden, DefaultStrategy, testing::ValuesIn(hidden_bugs()),
                         [](const auto& test) { return test.param.name; });

TEST(MixedStrategy, FindsTheBugsInACrowdWithNoOptions) {
  int crowds = 0;
  for (const HiddenBug& bug : hidden_bugs()) {
    if (bug.name.find("_among_100") == std::string::npos) continue;
    ++crowds;
    EXPECT_TRUE(schedules_to_find(bug, {})) << bug.name;
  }
  EXPECT_EQ(crowds, 2);
}

// Neither of the two ever yields, and only the third can stop them.
TEST(MixedStrategy, DoesNotStarveThePlayerThatWouldEndABusyLoop) {
  const auto rally = [] {
    Atomic<bool> over{false};
    std::array<troupe::Semaphore, 2> turns{troupe::Semaphore{false}, troupe::Semaphore{false}};
    const auto hit = [&](std::size_t side) {
      return [&, side] {
        for (bool goes_on = true; goes_on;) {
          goes_on = !over.get();
          turns.at(1 - side).release();
          if (goes_on) turns.at(side).acquire();
        }
      };
    };
    const Program referee = [&] {
      for (int step = 0; step < 5; ++step) over.set(step == 4);
    };
    together({hit(0), hit(1), referee});
  };
  EXPECT_TRUE(always(rally, {.schedules = 100, .max_steps = 1000}));
}

TEST(MixedStrategy, LetsOthersRunWhenAPlayerYields) {
  const auto patient = [] {
    Atomic<bool> flag{false};
    const Program wait_a_while = [&] {
      for (int turn = 0; turn < 100; ++turn) troupe::yield();
      EXPECT_TRUE(flag.get());
    };
    together({[&] { flag.set(true); }, wait_a_while});
  };
  EXPECT_TRUE(always(patient, {.schedules = 300}));
}

// Each of two players takes two steps that conflict with the other's.
void contend() {
  const Program twice = [] {
    troupe::testing::touch("place");
    troupe::testing::touch("place");
  };
  together({twice, twice});
}

TEST(BoundedStrategy, TriesFewerPreemptionsFirstAndNoScheduleTwice) {
  std::vector<std::size_t> preemptions;
  std::set<std::string> tokens;
  const auto note = [&](const Schedule& schedule) {
    preemptions.push_back(schedule.preemptions);
    EXPECT_TRUE(tokens.insert(schedule.replay).second) << schedule.replay;
  };
  const auto exploration =
      explore(contend, {.strategy = Strategy::bounded, .schedules = 10'000, .on_schedule = note});
  EXPECT_THAT(exploration.summary, testing::HasSubstr("covers schedules with up to 2 preemptions"));
  EXPECT_TRUE(std::ranges::is_sorted(preemptions));
  EXPECT_THAT((std::set(preemptions.begin(), preemptions.end())), testing::ElementsAre(0, 1, 2));

  const auto is_known = [&](const Schedule& schedule) {
    EXPECT_EQ(tokens.contains(schedule.replay), schedule.preemptions <= 2) << schedule.replay;
  };
  EXPECT_TRUE(explore(contend, {.schedules = 300, .on_schedule = is_known}));
}

// Returns the roles that raised, one bit each.
unsigned sleep_and_raise(std::size_t size) {
  std::vector<troupe::Role<>> roles;
  troupe::Definition definition = troupe::define("chorus");
  while (roles.size() < size) {
    definition.role(roles.emplace_back(std::to_string(roles.size())), [](Act&) {
      sleep_for(1ms);
      throw Jam{};
    });
  }
  const Interaction chorus = definition.build();
  unsigned raisers = 0;
  std::vector<Program> players;
  players.reserve(size);
  for (const troupe::Role<>& role : roles) {
    players.emplace_back([&] {
      const auto aborted = thrown_by<troupe::Aborted>([&] { chorus.play(role); });
      for (const troupe::Raised& raised : aborted.cause().raised())
        raisers |= 1U << std::stoul(raised.role);
    });
  }
  together(players);
  return raisers;
}

TEST(ExhaustiveStrategy, DoesNotTryEveryOrderOfRaising) {
  std::set<unsigned> results;
  const auto exploration = explore([&] { results.insert(sleep_and_raise(8)); },
                                   {.strategy = Strategy::exhaustive, .schedules = 20'000});
  EXPECT_TRUE(exploration.exhaustive) << exploration;
  EXPECT_EQ(results.size(), 255U);
  RecordProperty("schedules", static_cast<int>(exploration.schedules));
}

// It has locks, a deadlock, a signal, a switch, a handler and a compensation.
void busy_cell() {
  std::array<Atomic<int>, 2> counts;
  troupe::Input<bool> ready{"ready"};
  const troupe::StopSwitch door{"door"};
  const auto add_both = [&](std::size_t first) {
    counts.at(first).update([](int& count) { ++count; });
    counts.at(1 - first).update([](int& count) { ++count; });
  };
  const auto give = [&](Act& act) {
    act.on_undo([] { troupe::checkpoint(); });
    add_both(0);
  };
  const auto take = [&](Act&) { troupe::wait_until([&] { return ready.get(); }); };
  const Interaction handover = pair(give, take).on<Jam>(both("clear")).stopped_by(door).build();
  const Program outsider = [&] {
    ready.publish(true);
    try {
      troupe::atomically([&] { add_both(1); });
    } catch (const troupe::Deadlock&) {
      return;
    }
  };
  together({[&] { outcome_of(handover, giver, {.entry_deadline = 5s}); },
            [&] { outcome_of(handover, taker, {.entry_deadline = 5s}); }, outsider});
}

class SeveralThreads : public testing::TestWithParam<Strategy> {};

TEST_P(SeveralThreads, TryTheSameSchedulesAsOne) {
  std::set<std::thread::id> threads_used;
  const auto search = [&](std::size_t threads) {
    std::multiset<std::string> tokens;
    const auto note = [&](const Schedule& schedule) {
      tokens.insert(schedule.replay + schedule.failure);
      threads_used.insert(std::this_thread::get_id());
    };
    const auto exploration = explore(busy_cell, {.strategy = GetParam(),
                                                 .schedules = 600,
                                                 .inject = {std::make_exception_ptr(Jam{})},
                                                 .on_schedule = note,
                                                 .trip_for = 1s,
                                                 .threads = threads});
    EXPECT_TRUE(exploration) << exploration;
    EXPECT_EQ(tokens.size(), 600U);
    return std::pair{tokens, exploration.summary};
  };
  const auto alone = search(1);
  EXPECT_EQ(threads_used.size(), 1U);
  EXPECT_EQ(search(4), alone);
}

TEST_P(SeveralThreads, ReportTheSameFailureAsOne) {
  const auto lose_update = [] {
    Atomic<int> count{0};
    const Program add = [&] { count.set(count.get() + 1); };
    together({add, add, add});
    EXPECT_NE(count.get(), 1);
  };
  const auto search = [&](std::size_t threads) -> std::string {
    return always(lose_update, {.strategy = GetParam(), .schedules = 20'000, .threads = threads})
        .message();
  };
  const std::string alone = search(1);
  EXPECT_THAT(alone, testing::HasSubstr("TROUPE_REPLAY="));
  EXPECT_EQ(search(0), alone);
  EXPECT_EQ(search(7), alone);
}

INSTANTIATE_TEST_SUITE_P(Explorer, SeveralThreads,
                         testing::Values(Strategy::mixed, Strategy::priority, Strategy::bounded,
                                         Strategy::exhaustive));

// Each execution of the last round waits until another is under way beside it.
TEST(ExplorerThreads, RunExecutionsAtTheSameTime) {
  constexpr int in_rounds_of_one = 8;
  std::atomic<int> finished = 0;
  std::latch meeting{2};
  const auto program = [&] {
    if (finished >= in_rounds_of_one) meeting.arrive_and_wait();
    contend();
  };
  EXPECT_TRUE(explore(program, {.schedules = in_rounds_of_one + 2,
                                .on_schedule = [&](const Schedule&) { ++finished; },
                                .threads = 2}));
  EXPECT_TRUE(meeting.try_wait());
}

TEST(ExplorerThreads, PassOnWhatOnScheduleThrows) {
  int calls = 0;
  const auto fail_late = [&](const Schedule&) {
    if (++calls > 100) throw Jam{};
  };
  EXPECT_THROW(static_cast<void>(explore(contend, {.on_schedule = fail_late, .threads = 3})), Jam);
}

}  // namespace
