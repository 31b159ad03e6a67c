// The explorer covers signals and the scan.

#include <set>
#include <troupe/testing/gtest.hpp>

#include "crew.hpp"
#include "support/handover.hpp"
#include "table.hpp"

namespace {

using namespace support;
using troupe::testing::always;
using troupe::testing::explore;

const troupe::testing::ExploreOptions every_order{.strategy = troupe::testing::Strategy::exhaustive,
                                                  .schedules = 20'000};

class ExploredScan : public QuietTest {
 protected:
  void SetUp() override {
    REQUIRE_FIBERS();
    QuietTest::SetUp();
  }
};

// Every result that an exhaustive search of the program finds.
std::set<int> results_of(const std::function<int()>& program) {
  std::set<int> results;
  const auto search = explore([&] { results.insert(program()); }, every_order);
  EXPECT_TRUE(search && search.exhaustive) << search;
  return results;
}

// The plant is a player, which moves the table a step in each period for as long as it is driven.
void move_table(Table& table, int top) {
  for (int step = 0; step < top + 2; ++step) {
    sleep_for(10ms);
    troupe::testing::touch("machine");
    table.machine.height += table.machine.lift;
    table.machine.at_top = table.machine.height >= top;
  }
}

void raise_against_a_plant(const std::function<void(Table&)>& raise, int overtravel) {
  constexpr int top = 1;
  Table table;
  table.before_read = table.during_write = [] { troupe::testing::touch("machine"); };
  Scan scan{table, {.stall_limit = Duration::forever()}};
  const Program scanner = [&] {
    for (int period = 0; period < top + 3; ++period) {
      scan.step();
      sleep_for(10ms);
    }
  };
  table.lift.set(+1);
  together({scanner, [&] { move_table(table, top); }, [&] { raise(table); }});
  if (table.machine.height > top + overtravel) throw std::runtime_error{"it hit the end stop"};
}

TEST_F(ExploredScan, ProvesThatATableOvertravelsByOnePeriodAtMost) {
  const auto proof =
      explore([] { raise_against_a_plant([](Table& table) { table.raise(); }, 1); }, every_order);
  EXPECT_TRUE(proof && proof.exhaustive) << proof;
}

TEST_F(ExploredScan, FindsThatARoleWhichPollsItsSwitchStopsTooLate) {
  const auto poll = [](Table& table) {
    for (int look = 0; look < 4 && !table.at_top.get(); ++look) sleep_for(10ms);
    table.lift.set(0);
  };
  const auto search = explore([&] { raise_against_a_plant(poll, 1); }, every_order);
  EXPECT_THAT(search.summary, testing::HasSubstr("it hit the end stop"));
}

TEST_F(ExploredScan, FindsThatPlainReadsCanStraddleAScanAndThatAWaitCannot) {
  const auto differences = [](bool in_wait) {
    return results_of([in_wait] {
      Table table;
      Scan scan{table, unhurried};
      table.machine.height = 1;
      int difference = 0;
      const auto compare = [&] {
        const int height = table.height.get();
        difference = static_cast<int>(table.pose.get().x) - height;
        return true;
      };
      const Program wait = [&] { wait_until(compare); };
      together({[&] { scan.step(); }, in_wait ? wait : Program{compare}});
      return difference;
    });
  };
  EXPECT_THAT(differences(false), testing::ElementsAre(0, 1));
  EXPECT_THAT(differences(true), testing::ElementsAre(0));
}

TEST_F(ExploredScan, AScanCanFallBetweenTwoValuesThatAPlayerPublishes) {
  const auto program = [] {
    Table table;
    Input<int> level{"level"};
    table.serve(level);
    Scan scan{table, unhurried};
    together({[&] { scan.step(); },
              [&] {
                level.publish(1);
                level.publish(2);
              }});
    return level.get();
  };
  EXPECT_THAT(results_of(program), testing::ElementsAre(0, 1, 2));
}

TEST_F(ExploredScan, APublishThatChangesNothingStillRacesWithOneThatDoes) {
  const auto program = [] {
    Table table;
    Input<int> level{"level"};
    table.serve(level);
    Scan scan{table, unhurried};
    together({[&] { level.publish(0); }, [&] { level.publish(1); }});
    scan.step();
    return level.get();
  };
  EXPECT_THAT(results_of(program), testing::ElementsAre(0, 1));
}

TEST_F(ExploredScan, ReadingTheCountOfScansRacesWithTheScan) {
  const auto program = [] {
    Table table;
    Scan scan{table, unhurried};
    std::uint64_t scans = 0;
    together({[&] { scan.step(); }, [&] { scans = scan.scans(); }});
    return static_cast<int>(scans);
  };
  EXPECT_THAT(results_of(program), testing::ElementsAre(0, 1));
}

TEST_F(ExploredScan, ProvesThatForceSafeWinsEveryRace) {
  const auto program = [] {
    Table table;
    table.during_write = [] { troupe::testing::touch("machine"); };
    Scan scan{table, unhurried};
    together({[&] { scan.step(); }, [&] { EXPECT_THROW(table.raise(), SignalError); },
              [&] { EXPECT_TRUE(scan.force_safe()); }});
    return table.machine.lift.load();
  };
  EXPECT_THAT(results_of(program), testing::ElementsAre(0));
}

TEST_F(ExploredScan, AFaultAtAnyCheckpointLeavesTheMotorStopped) {
  const auto program = [] {
    Table table;
    table.before_read = [&] { table.machine.at_top = table.machine.lift == +1; };
    Scan scan{table};
    troupe::Runtime runtime;
    runtime.spawn("scan", [&] { scan.run(); });
    play_both(pair([&](Act&) { table.raise(); }, [](Act&) { sleep_for(10ms); }).build());
    sleep_for(11ms);
    EXPECT_EQ(table.machine.lift, 0);
    EXPECT_EQ(scan.failures(), 0U);
  };
  EXPECT_TRUE(always(program, {.schedules = 200, .inject = {std::make_exception_ptr(Jam{})}}));
}

}  // namespace
