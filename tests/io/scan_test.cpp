// A scan whose driver works.

#include <optional>
#include <thread>

#include "crew.hpp"
#include "support/handover.hpp"
#include "table.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::UsageError;
using Scanning = QuietTest;

// The lift is running. Closes its switch, and expects the next scan to stop it.
void expect_stop_in_one_scan(Table& table, Scan& scan) {
  EXPECT_TRUE(scan.step());
  EXPECT_EQ(table.machine.lift, +1);
  table.machine.at_top = true;
  EXPECT_TRUE(scan.step());
  EXPECT_EQ(table.machine.lift, 0);
  EXPECT_EQ(scan.overruns(), 0U);
}

TEST_F(Scanning, ReadsAndWritesOnceAsItIsMade) {
  Table table;
  table.machine.height = 7;
  table.machine.lift = -1;
  const Scan scan{table, unhurried};
  EXPECT_EQ(table.height.get(), 7);
  EXPECT_EQ(table.machine.lift, 0);
  EXPECT_EQ(table.machine.reads, 1);
  EXPECT_EQ(table.machine.writes, 1);
  EXPECT_EQ(scan.scans(), 0U);
}

TEST_F(Scanning, AMotorStopsInThatScanEvenIfSomethingElseHasJustWokenItsPlayer) {
  REQUIRE_FIBERS();
  Table table;
  Scan scan{table, unhurried};
  Input<bool> door{"door"};
  troupe::Runtime runtime;
  const troupe::Player mover = runtime.spawn("mover", [&] {
    const auto running = table.lift.drive(+1);
    wait_until([&] { return table.at_top.get() || door.get(); });
  });
  runtime.wait_until_idle();
  // On the same worker, so that the mover cannot run between the door and the scan.
  const auto open_and_scan = [&] {
    table.machine.at_top = true;
    door.publish(true);
    EXPECT_TRUE(scan.step());
    EXPECT_EQ(table.machine.lift, 0);
  };
  runtime.spawn("scan", open_and_scan).join();
  mover.join();
}

TEST_F(Scanning, AMotorStopsInTheScanThatSawItsSwitch) {
  for (const Calls calls : {Calls::copy_memory, Calls::block}) {
    in_every_place([calls](Place place) {
      Table table{calls};
      Scan scan{table, unhurried};
      Crew crew{place};
      crew.start([&] { table.raise(); });
      expect_stop_in_one_scan(table, scan);
      crew.join();
    });
  }
}

TEST_F(Scanning, AStopThatGoesThroughAChannelIsInTheSameScan) {
  in_every_place([](Place place) {
    Table table;
    Scan scan{table, unhurried};
    const troupe::Channel<bool> arrived{"arrived"};
    const Body watch = [&](Act& act) {
      wait_until([&] { return table.at_top.get(); });
      act.send(arrived, true);
    };
    const Body move = [&](Act& act) {
      const auto running = table.lift.drive(+1);
      EXPECT_TRUE(act.receive(arrived));
    };
    const Interaction lifting = pair(watch, move).build();
    Crew crew{place};
    crew.start([&] { lifting.play(giver); });
    crew.start([&] { lifting.play(taker); });
    expect_stop_in_one_scan(table, scan);
    crew.join();
  });
}

// The giver raises a fault when the switch closes, and `move` runs the lift until it is
// interrupted.
Interaction define_overtravel(Table& table, const Program& move) {
  const Body watch = [&](Act&) {
    wait_until([&] { return table.at_top.get(); });
    throw Jam{};
  };
  const Body lift = [&table, move](Act&) {
    const auto running = table.lift.drive(+1);
    move();
  };
  return pair(watch, lift).build();
}

TEST_F(Scanning, AStopThatGoesThroughAnInterruptionIsInTheSameScan) {
  in_every_place([](Place place) {
    Table table;
    Scan scan{table, unhurried};
    const Interaction lifting = define_overtravel(table, wait_to_be_interrupted);
    Crew crew{place};
    for (const auto* const role : {&giver, &taker})
      crew.start([&, role] { EXPECT_EQ(outcome_of(lifting, *role), "aborted on jam"); });
    expect_stop_in_one_scan(table, scan);
    crew.join();
  });
}

TEST_F(Scanning, WaitsForAnInterruptedRoleThatWasNotWaiting) {
  simulated([] {
    Table table;
    Scan scan{table, unhurried};
    troupe::Semaphore begin{false};
    const Interaction lifting = define_overtravel(table, [&] {
      begin.acquire();
      for (;;) troupe::yield();
    });
    const Program scanner = [&] {
      sleep_for(1s);
      table.machine.at_top = true;
      begin.release();
      scan.step();
      EXPECT_EQ(table.machine.lift, 0);
    };
    EXPECT_EQ(play_both(lifting, {scanner}), "aborted on jam");
  });
}

TEST_F(Scanning, WaitsForAPlayerThatIsSpawnedButNotForOneThatHasEnded) {
  simulated([] {
    Table table;
    Scan scan{table};
    troupe::Runtime runtime;
    const troupe::Player ended = runtime.spawn("ended", [] {});
    runtime.spawn("watcher", [&] {
      wait_until([&] { return table.at_top.get(); });
      ended.alert();
      runtime.spawn("gripper", [&] { table.magnet.set(true); });
    });
    runtime.wait_until_idle();
    table.machine.at_top = true;
    scan.step();
    EXPECT_TRUE(table.machine.magnet);
    EXPECT_EQ(scan.overruns(), 0U);
  });
}

TEST_F(Scanning, APulseOfOneScanIsNeverMissedEvenByAPlayerThatIsLate) {
  for (const Duration budget : {Duration{}, Duration::forever()}) {
    in_every_place([budget](Place place) {
      Table table;
      Scan scan{table, {.budget = budget, .stall_limit = Duration::forever()}};
      Crew crew{place};
      crew.start([&] { table.raise(1min); });
      for (const bool level : {true, false, false}) {
        table.machine.at_top = level;
        scan.step();
      }
      EXPECT_NO_THROW(crew.join());
    });
  }
}

TEST_F(Scanning, AWaitSeesTheInputsOfOneScanTogether) {
  for (const Duration budget : {Duration{}, Duration::forever()}) {
    in_every_place([budget](Place place) {
      constexpr int top = 100;
      Table table;
      Scan scan{table, {.budget = budget, .stall_limit = Duration::forever()}};
      Crew crew{place};
      crew.start([&] {
        int height = 0;
        Pose pose;
        wait_until([&] {
          height = table.height.get();
          pose = table.pose.get();
          return pose.x != height || pose.z != height || height == top;
        });
        EXPECT_THAT((std::vector<std::int64_t>{height, pose.x, pose.z}), testing::Each(top));
      });
      while (table.machine.height++ < top) scan.step();
      crew.join();
    });
  }
}

TEST_F(Scanning, WhatIsPublishedAppearsOnlyOnceTheReadIsOver) {
  Table table;
  Input<int> extra{"extra"};
  table.serve(extra);
  Scan scan{table, unhurried};
  extra.publish(1);
  EXPECT_EQ(extra.get(), 0);
  table.before_read = [&] {
    extra.publish(2);
    EXPECT_EQ(extra.get(), 0);
  };
  scan.step();
  EXPECT_EQ(extra.get(), 2);
}

TEST_F(Scanning, AWriteGetsTheOutputsAsOfOneMoment) {
  Table table;
  Scan scan{table, unhurried};
  table.during_write = [&] {
    std::thread{[&] {
      table.lift.set(+1);
      table.magnet.set(true);
    }}.join();
  };
  scan.step();
  EXPECT_EQ(table.machine.lift, 0);
  EXPECT_FALSE(table.machine.magnet);
  table.during_write = [] {};
  scan.step();
  EXPECT_EQ(table.machine.lift, +1);
  EXPECT_TRUE(table.machine.magnet);
}

TEST_F(Scanning, AWriteGetsWhatTheDriverItselfHasJustChanged) {
  Table table;
  Scan scan{table, unhurried};
  table.during_write = [&] {
    EXPECT_FALSE(table.magnet.get());
    Table::adopt(table.magnet, true);
  };
  scan.step();
  EXPECT_TRUE(table.machine.magnet);
  table.during_write = [] {};
}

TEST_F(Scanning, WakesOnlyThoseWhoReadWhatChanged) {
  in_every_place([](Place place) {
    Table table;
    Scan scan{table, unhurried};
    std::atomic<int> tries = 0;
    Crew crew{place};
    crew.start([&] {
      wait_until([&] {
        ++tries;
        return table.at_top.get();
      });
    });
    while (table.machine.height++ < 5) scan.step();
    EXPECT_EQ(tries, 1);
    table.machine.at_top = true;
    scan.step();
    EXPECT_EQ(tries, 2);
    crew.join();
  });
}

TEST_F(Scanning, ADriverIsCalledOnAThreadOfItsOwnOnlyIfItBlocks) {
  for (const Calls calls : {Calls::copy_memory, Calls::block}) {
    Table table{calls};
    std::thread::id caller;
    table.before_read = [&] { caller = std::this_thread::get_id(); };
    Scan scan{table, unhurried};
    scan.step();
    EXPECT_EQ(caller != std::this_thread::get_id(), calls == Calls::block);
  }
}

TEST_F(Scanning, RunScansUntilItIsAlertedAndThenMakesTheOutputsSafe) {
  everywhere(
      [] {
        Table table;
        Scan scan{table, unhurried};
        table.lift.set(+1);
        table.before_read = [&] {
          if (++table.machine.height == 3) troupe::this_player().alert();
        };
        together({[&] { EXPECT_THROW(scan.run(), troupe::Alerted); },
                  [&] { wait_until([&] { return table.height.stale(); }); }});
        EXPECT_EQ(table.machine.height, 3);
        EXPECT_EQ(table.machine.lift, 0);
        EXPECT_TRUE(scan.step());
      },
      10);
}

TEST_F(Scanning, StepIsACheckpoint) {
  Table table;
  Scan scan{table, unhurried};
  troupe::this_player().alert();
  EXPECT_THROW(scan.step(), troupe::Alerted);
  EXPECT_EQ(table.machine.reads, 1);
}

TEST_F(Scanning, KeepsToItsPeriodAndCountsTheScansThatALateOneSkips) {
  simulated([] {
    Table table;
    Scan scan{table};
    std::vector<std::chrono::nanoseconds> times;
    table.before_read = [&] {
      times.push_back(elapsed());
      sleep_for(times.size() == 3 ? 25ms : 1ms);
    };
    troupe::Runtime runtime;
    runtime.spawn("scan", [&] { scan.run(); });
    sleep_for(65ms);
    EXPECT_THAT(times, ElementsAre(0ms, 10ms, 20ms, 50ms, 60ms));
    EXPECT_EQ(scan.scans(), 5U);
    EXPECT_EQ(scan.overruns(), 2U);
    EXPECT_EQ(scan.failures(), 0U);
  });
}

TEST_F(Scanning, APlayerThatOutlastsTheBudgetIsOneOverrunAndHoldsUpNoOutput) {
  Table table;
  Scan scan{table, {.period = 2ms, .stall_limit = Duration::forever()}};
  std::promise<void> may_go_on;
  const std::future<void> going_on = may_go_on.get_future();
  Crew crew{Place::threads};
  crew.start([&] {
    wait_until([&] { return table.at_top.get(); });
    going_on.wait();
  });
  table.machine.at_top = true;
  table.lift.set(-1);
  EXPECT_TRUE(scan.step());
  EXPECT_EQ(table.machine.lift, -1);
  EXPECT_TRUE(scan.step());
  EXPECT_EQ(scan.overruns(), 1U);
  may_go_on.set_value();
  crew.join();
}

TEST_F(Scanning, ADebouncedChangeCountsOnlyOnceItHasBeenSteady) {
  simulated([] {
    Table table;
    Scan scan{table};
    scan.debounce(table.at_top, 20ms);
    std::string shown;
    for (const char level : std::string{"0110101111010000"}) {
      table.machine.at_top = level == '1';
      table.machine.height = level;
      scan.step();
      shown += table.at_top.get() ? '1' : '0';
      EXPECT_EQ(table.height.get(), level);
      sleep_for(10ms);
    }
    EXPECT_EQ(shown, "0000000011111100");
  });
}

std::string complaint_about(troupe::Driver& driver, const troupe::ScanOptions& options) {
  return message_from<UsageError>([&] { const Scan scan{driver, options}; });
}

TEST_F(Scanning, BadOptionsAreNamedWithTheirLimits) {
  Table table;
  EXPECT_EQ(complaint_about(table, {.period = 0s}),
            "Scan: the period is 0 ms, but must be from 1 µs to 24 h");
  EXPECT_THAT(complaint_about(table, {.period = Duration::forever()}), HasSubstr("to 24 h"));
  EXPECT_EQ(complaint_about(table, {.period = 1s, .stall_limit = 1s}),
            "Scan: the stall limit is 1 s, but must be more than the period of 1 s");
  EXPECT_EQ(table.machine.reads, 0);
}

TEST_F(Scanning, ADriverAndItsSignalsHaveOneScanAtATime) {
  Table table;
  Table other;
  other.serve(table.lift);
  Input<bool> late{"late"};
  {
    Scan scan{table, unhurried};
    EXPECT_EQ(complaint_about(table, unhurried), R"(driver "table" already has a Scan)");
    EXPECT_THAT(complaint_about(other, unhurried),
                HasSubstr(R"(signal "lift", which another driver's Scan has)"));
    EXPECT_THAT(message_from<UsageError>([&] { table.serve(late); }),
                HasSubstr(R"(signal "late" comes too late)"));
    EXPECT_THAT(message_from<UsageError>([&] { scan.debounce(late, 1ms); }),
                HasSubstr(R"(input "late" cannot be debounced)"));
    EXPECT_TRUE(scan.step());
  }
  EXPECT_TRUE(Scan(other, unhurried).step());
  const Scan again{table, unhurried};
  EXPECT_FALSE(table.at_top.stale());
}

TEST_F(Scanning, OnlyOnePlayerAtATimeMayScan) {
  simulated([] {
    Table table;
    Scan scan{table};
    troupe::Runtime runtime;
    runtime.spawn("scan", [&] { scan.run(); });
    runtime.wait_until_idle();
    EXPECT_EQ(message_from<UsageError>([&] { scan.step(); }),
              R"(the scan of "table" is being run by another player)");
    EXPECT_THROW(scan.run(), UsageError);
    EXPECT_FALSE(table.at_top.stale());
  });
}

}  // namespace
