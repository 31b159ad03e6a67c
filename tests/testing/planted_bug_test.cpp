// Each program here has a bug that a plain run does not show, unless it is told to be correct.

#include <troupe/testing/gtest.hpp>

#include "support/handover.hpp"

namespace {

using namespace support;
using troupe::testing::ExploreOptions;
using troupe::testing::Strategy;
using troupe::testing::touch;

void require(bool condition, const std::string& symptom) {
  if (!condition) throw std::runtime_error{symptom};
}

void lost_update(bool correct) {
  Atomic<int> count{0};
  const Program add = [&] { count.set(count.get() + 1); };
  const Program add_safely = [&] { count.update([](int& n) { ++n; }); };
  together({correct ? add_safely : add, correct ? add_safely : add});
  require(count.get() == 2, "an update was lost");
}

void lock_order(bool correct) {
  troupe::Mutex table;
  troupe::Mutex press;
  const auto lock_both = [](troupe::Mutex& first, troupe::Mutex& second) {
    return [&] {
      const std::lock_guard outer{first};
      const std::lock_guard inner{second};
    };
  };
  together({lock_both(table, press), correct ? lock_both(table, press) : lock_both(press, table)});
}

void missed_compensation(bool correct) {
  bool pump = false;
  Atomic<int> batches{0};
  const auto fill = [&](Act& act) {
    if (correct) act.on_undo([&] { pump = false; });
    pump = true;
    batches.set(1);
    act.on_undo([&] { pump = false; });
  };
  play_both(pair(raise<Jam>, fill).build());
  require(!pump, "the pump was left on");
}

void lost_wake_up(bool correct) {
  troupe::Mutex mutex;
  troupe::Condition changed;
  bool ready = false;
  together({[&] {
              std::unique_lock lock{mutex};
              if (!correct || !ready) changed.wait(lock);
            },
            [&] {
              const std::lock_guard lock{mutex};
              ready = true;
              changed.notify_one();
            }});
}

void uncovered_pair(bool correct) {
  const auto soon = [](const Body& fault) {
    return [fault](Act& act) {
      troupe::checkpoint();
      fault(act);
    };
  };
  auto handover = pair(soon(raise<Jam>), soon(raise<Slip>)).on<Jam>(both("a")).on<Slip>(both("b"));
  if (correct) handover.on<DeviceFault>(both("c"));
  require(play_both(handover.build()).starts_with("recovered"), "two faults had no handler");
}

void deadline_tie(bool correct) {
  const auto work = [](Act&) { sleep_for(1s); };
  require(play_both(pair(work, idle).deadline(correct ? 1001ms : 1s).build()) == "normal",
          "the deadline won");
}

void unguarded_flag(bool correct) {
  troupe::Mutex mutex;
  int in_press = 0;
  const auto enter_press = [&] {
    const auto lock = correct ? std::unique_lock{mutex} : std::unique_lock<troupe::Mutex>{};
    touch("press");
    if (in_press > 0) return;
    touch("press");
    require(++in_press == 1, "both arms were in the press");
  };
  together({enter_press, enter_press});
}

struct Bug {
  void (*program)(bool correct);
  const char* symptom;
  std::size_t preemptions;  // The fewest that show it.
};

class PlantedBug : public testing::TestWithParam<Bug> {
 protected:
  static troupe::testing::Exploration explore(bool correct, const ExploreOptions& options) {
    return troupe::testing::explore([&] { GetParam().program(correct); }, options);
  }
  static constexpr std::array strategies{Strategy::mixed, Strategy::random, Strategy::priority,
                                         Strategy::bounded, Strategy::exhaustive};
};

TEST_P(PlantedBug, IsFoundByEveryStrategyAndShrunk) {
  for (const Strategy strategy : strategies) {
    SCOPED_TRACE(static_cast<int>(strategy));
    const auto found = explore(false, {.strategy = strategy, .schedules = 20'000});
    const auto failure = found.failure.value_or(troupe::testing::Schedule{});
    EXPECT_THAT(failure.failure, testing::HasSubstr(GetParam().symptom));
    EXPECT_EQ(failure.preemptions, GetParam().preemptions);
    EXPECT_THAT(found.summary, testing::HasSubstr("TROUPE_REPLAY=" + failure.replay));
  }
}

TEST_P(PlantedBug, ReplaysIdentically100Times) {
  const auto failure = explore(false, {}).failure.value_or(troupe::testing::Schedule{});
  ASSERT_FALSE(failure.replay.empty());
  for (int i = 0; i < 100; ++i) {
    const auto again = explore(false, {.replay = failure.replay});
    ASSERT_FALSE(again.diverged);
    ASSERT_EQ(again.failure.value_or(troupe::testing::Schedule{}).failure, failure.failure);
  }
}

TEST_P(PlantedBug, IsProvedGoneOnceFixed) {
  const auto proof = explore(true, {.strategy = Strategy::exhaustive});
  EXPECT_TRUE(proof) << proof;
  EXPECT_TRUE(proof.exhaustive) << proof;
}

INSTANTIATE_TEST_SUITE_P(
    Explorer, PlantedBug,
    testing::Values(Bug{lost_update, "an update was lost", 1},
                    Bug{lock_order, R"(player "p0" waits for a mutex held by player "p1")", 1},
                    Bug{missed_compensation, "the pump was left on", 0},
                    Bug{lost_wake_up, R"(player "p0" waits for a condition)", 0},
                    Bug{uncovered_pair, "two faults had no handler", 1},
                    Bug{deadline_tie, "the deadline won", 0},
                    Bug{unguarded_flag, "both arms were in the press", 1}));

}  // namespace
