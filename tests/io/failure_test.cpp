// A driver that fails, and a scan that stalls or ends.

#include <optional>
#include <thread>

#include "crew.hpp"
#include "support/captured_log.hpp"
#include "support/handover.hpp"
#include "table.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using ScanFailure = QuietTest;

std::string why_stale(const Table& table) {
  return message_from<SignalError>([&] { static_cast<void>(table.at_top.get()); });
}

void start_moving_a_load(Table& table, Scan& scan) {
  table.lift.set(+1);
  table.magnet.set(true);
  EXPECT_TRUE(scan.step());
  EXPECT_EQ(table.machine.lift, +1);
}

void expect_stopped_with_its_load(const Table& table) {
  EXPECT_EQ(table.lift.get(), 0);
  EXPECT_EQ(table.machine.lift, 0);
  EXPECT_TRUE(table.magnet.get());
  EXPECT_TRUE(table.machine.magnet);
}

TEST_F(ScanFailure, AFailedReadMakesTheInputsStaleAndWritesSafeOutputsAtOnce) {
  for (const Calls calls : {Calls::copy_memory, Calls::block}) {
    Table table{calls};
    Scan scan{table, unhurried};
    start_moving_a_load(table, scan);
    table.machine.fails_reads = true;
    EXPECT_FALSE(scan.step());
    expect_stopped_with_its_load(table);
    EXPECT_TRUE(table.height.stale());
    EXPECT_EQ(why_stale(table), R"(input "at top" is stale: driver "table" failed: no reply)");
    EXPECT_THROW(wait_until([&] { return table.pose.get().x == 0; }), SignalError);
    EXPECT_EQ(scan.scans(), 1U);
    EXPECT_EQ(scan.failures(), 1U);
  }
}

TEST_F(ScanFailure, AWriteThatFailsOnceIsFollowedAtOnceByASafeOne) {
  Table table;
  Scan scan{table, unhurried};
  start_moving_a_load(table, scan);
  int attempts = 0;
  table.during_write = [&] { table.machine.fails_writes = ++attempts == 1; };
  EXPECT_FALSE(scan.step());
  expect_stopped_with_its_load(table);
  EXPECT_THAT(why_stale(table), HasSubstr("write refused"));
}

TEST_F(ScanFailure, ItLastsUntilTheMachineHasTakenTheSafeValues) {
  Table table;
  Scan scan{table, unhurried};
  start_moving_a_load(table, scan);
  table.machine.fails_writes = true;
  for (int attempt = 0; attempt < 3; ++attempt) {
    EXPECT_FALSE(scan.step());
    EXPECT_TRUE(table.at_top.stale());
  }
  table.machine.fails_writes = false;
  table.before_read = [&] { expect_stopped_with_its_load(table); };
  EXPECT_TRUE(scan.step());
  EXPECT_EQ(scan.failures(), 1U);
}

TEST_F(ScanFailure, OutputsCannotBeSetMeanwhileAndDoNotComeBackWithTheLink) {
  Table table;
  Scan scan{table, unhurried};
  const auto running = table.lift.drive(+1);
  start_moving_a_load(table, scan);
  table.machine.fails_reads = true;
  scan.step();
  EXPECT_EQ(message_from<SignalError>([&] { table.lift.set(+1); }),
            R"(output "lift" cannot be set: driver "table" failed: no reply)");
  EXPECT_THROW(static_cast<void>(table.lift.drive(-1)), SignalError);
  EXPECT_THROW(table.magnet.set(false), SignalError);
  EXPECT_NO_THROW(table.lift.set(0));
  Table::adopt(table.lift, +1);

  table.machine.fails_reads = false;
  table.machine.height = 3;
  EXPECT_TRUE(scan.step());
  EXPECT_EQ(table.height.get(), 3);
  EXPECT_FALSE(table.at_top.get());
  expect_stopped_with_its_load(table);
  start_moving_a_load(table, scan);
}

TEST_F(ScanFailure, ADriverThatFailsAgainAtOnceIsANewFailureEachTime) {
  Table table;
  Scan scan{table, unhurried};
  // It takes the safe values, and refuses the write that ends each scan.
  table.before_read = [&] { table.machine.fails_writes = true; };
  for (std::uint64_t failures = 1; failures <= 20; ++failures) {
    table.machine.fails_writes = false;
    EXPECT_FALSE(scan.step());
    EXPECT_TRUE(table.at_top.stale());
    EXPECT_EQ(scan.failures(), failures);
  }
}

TEST_F(ScanFailure, ARunRecoversFromStaleInputsThroughItsHandler) {
  in_every_place([](Place place) {
    Table table;
    Scan scan{table, unhurried};
    const Body resume = [&](Act&) {
      wait_until([&] { return !table.at_top.stale(); });
      table.raise();
    };
    const Interaction lifting = troupe::define("lifting")
                                    .exceptions(troupe::ExceptionTree{}.add<SignalError>("signal"))
                                    .role(giver, [&](Act&) { table.raise(); })
                                    .on<SignalError>(troupe::handler("resume").role(giver, resume))
                                    .build();
    Crew crew{place};
    crew.start([&] { EXPECT_EQ(outcome_of(lifting, giver), "recovered by resume"); });
    table.machine.fails_reads = true;
    scan.step();
    crew.settle();
    EXPECT_EQ(table.machine.lift, 0);
    table.machine.fails_reads = false;
    scan.step();
    EXPECT_EQ(table.machine.lift, +1);
    table.machine.at_top = true;
    scan.step();
    crew.join();
  });
}

TEST_F(ScanFailure, AWaitThatSleptThroughAFailureIsStillTold) {
  Table table;
  Scan scan{table, unhurried};
  const auto fail_and_recover = [&] {
    for (const bool fails : {true, false}) {
      table.machine.fails_reads = fails;
      scan.step();
    }
  };
  const auto slow_test = [&] {
    const bool arrived = table.at_top.get();
    std::thread{fail_and_recover}.join();
    return arrived;
  };
  EXPECT_THROW(wait_until(slow_test, 1min), SignalError);
}

TEST_F(ScanFailure, ARoleWhoseMotorWasStoppedIsToldOnceAtItsNextWait) {
  Table table;
  Scan scan{table, unhurried};
  const auto running = table.lift.drive(0);
  table.lift.set(+1);
  for (const bool fails : {true, false}) {
    table.machine.fails_reads = fails;
    scan.step();
  }
  const auto arrived = [&] { return table.at_top.get(); };
  EXPECT_EQ(message_from<SignalError>([&] { wait_until(arrived, 0s); }),
            R"(output "lift" was made safe: driver "table" failed: no reply)");
  EXPECT_THROW(wait_until(arrived, 0s), troupe::Timeout);
}

TEST_F(ScanFailure, ARoleThatHadStoppedItsMotorIsNotTold) {
  Table table;
  Scan scan{table, unhurried};
  const auto running = table.lift.drive(+1);
  table.lift.set(0);
  scan.force_safe();
  EXPECT_THROW(wait_until([&] { return table.at_top.get(); }, 0s), troupe::Timeout);
}

TEST_F(ScanFailure, AControllerThatRestartsDropsNoLoad) {
  Table table;
  table.machine.magnet = true;
  table.machine.lift = +1;
  const Scan scan{table, unhurried};
  expect_stopped_with_its_load(table);
}

TEST_F(ScanFailure, IfItsFirstReadFailsAScanThrowsThatAndWritesNothing) {
  Table table;
  table.machine.magnet = true;
  table.machine.fails_reads = true;
  EXPECT_EQ(message_from<std::runtime_error>([&] { Scan(table, unhurried).step(); }), "no reply");
  EXPECT_EQ(table.machine.writes, 0);
  table.machine.fails_reads = false;
  table.machine.fails_writes = true;
  EXPECT_THROW(Scan(table, unhurried), std::runtime_error);
  table.machine.fails_writes = false;
  EXPECT_TRUE(Scan(table, unhurried).step());
  expect_stopped_with_its_load(table);
}

TEST_F(ScanFailure, AScanStallsAfterTenPeriodsAndAtLeast100Milliseconds) {
  for (const auto& times : {std::pair{1ms, 100ms}, {50ms, 500ms}}) {
    simulated([&] {
      Table table;
      Scan scan{table, {.period = times.first}};
      start_moving_a_load(table, scan);
      wait_until([&] { return table.at_top.stale(); });
      EXPECT_EQ(elapsed(), times.second);
      sleep_for(1ms);
      expect_stopped_with_its_load(table);
      EXPECT_THAT(why_stale(table), HasSubstr(R"(the scan of "table" has stalled for)"));
      EXPECT_TRUE(scan.step());
      expect_stopped_with_its_load(table);
      EXPECT_EQ(scan.failures(), 1U);
    });
  }
}

TEST_F(ScanFailure, WithNoStallLimitItNeverStalls) {
  simulated([] {
    Table table;
    const Scan scan{table, unhurried};
    sleep_for(24h);
    EXPECT_FALSE(table.at_top.stale());
  });
}

TEST_F(ScanFailure, ASlowReadIsAStallAndItsScanWritesTheSafeValues) {
  // At exactly the limit, the scan may notice before its monitor does.
  for (const auto delay : {100ms, 150ms}) {
    simulated([delay] {
      Table table;
      Scan scan{table};
      start_moving_a_load(table, scan);
      table.before_read = [&] { sleep_for(delay); };
      EXPECT_FALSE(scan.step());
      expect_stopped_with_its_load(table);
      EXPECT_FALSE(scan.step());  // What it has read is too old to end the failure.
      EXPECT_TRUE(table.at_top.stale());
    });
  }
}

TEST_F(ScanFailure, ARoleThatHogsTheScansWorkerHasItsMotorStopped) {
  REQUIRE_FIBERS();
  for (const Calls calls : {Calls::copy_memory, Calls::block}) {
    Table table{calls};
    Scan scan{table, {.period = 1ms, .stall_limit = 30ms}};
    // On a busy computer the scan may stall sooner, and then the motor is started again.
    const auto start_motor = [&] {
      while (table.machine.lift == 0) {
        try {
          table.lift.set(+1);
        } catch (const SignalError&) {
          wait_until([&] { return !table.at_top.stale(); });
        }
        troupe::yield();
      }
    };
    troupe::Runtime runtime;
    runtime.spawn("scan", [&] { scan.run(); });
    const troupe::Player hog = runtime.spawn("hog", [&] {
      start_motor();
      while (table.machine.lift != 0 || !table.at_top.stale()) std::this_thread::yield();
      EXPECT_THAT(why_stale(table), HasSubstr("stalled"));
    });
    hog.join();
  }
}

TEST_F(ScanFailure, AStallIsNoticedWhileTheDriverIsBlocked) {
  Table table{Calls::block};
  Scan scan{table, {.period = 1ms, .stall_limit = 20ms}};
  table.before_read = [&] { wait_until([&] { return table.at_top.stale(); }); };
  table.machine.lift = +1;
  // On a busy computer it may have stalled already, and then the first step recovers.
  while (scan.step()) continue;
  EXPECT_EQ(table.machine.lift, 0);
  EXPECT_GE(scan.failures(), 1U);
}

TEST_F(ScanFailure, DestroyingTheScansRuntimeStopsTheMotorAndTellsItsRole) {
  REQUIRE_FIBERS();
  for (const Calls calls : {Calls::copy_memory, Calls::block}) {
    Table table{calls};
    Scan scan{table, unhurried};
    Crew crew{Place::workers};
    crew.start([&] {
      EXPECT_THAT(message_from<SignalError>([&] { table.raise(); }), HasSubstr("has ended"));
    });
    start_moving_a_load(table, scan);
    troupe::Runtime{}.spawn("scan", [&] { scan.run(); });
    expect_stopped_with_its_load(table);
    crew.join();
  }
}

TEST_F(ScanFailure, AScanOnALongerLivedRuntimeServesCompensationsAtShutdown) {
  simulated([] {
    Table table;
    Scan scan{table};
    table.before_read = [&] { table.machine.at_top = table.machine.lift == +1; };
    bool undone = false;
    const Body load = [&](Act& act) {
      act.on_undo([&] {
        table.raise(1s);
        undone = true;
      });
      wait_to_be_interrupted();
    };
    const Interaction loading = troupe::define("loading").role(giver, load).build();
    troupe::Runtime scanning;
    scanning.spawn("scan", [&] { scan.run(); });
    {
      troupe::Runtime roles;
      roles.spawn("loader", [&] { loading.play(giver); });
      roles.wait_until_idle();
    }
    EXPECT_TRUE(undone);
  });
}

TEST_F(ScanFailure, DestroyingAScanWritesSafeOutputsAndLeavesTheInputsStale) {
  Table table{Calls::block};
  {
    Scan scan{table, unhurried};
    start_moving_a_load(table, scan);
    troupe::this_player().alert();
  }
  EXPECT_TRUE(troupe::test_alert());
  expect_stopped_with_its_load(table);
  EXPECT_THAT(why_stale(table), HasSubstr(R"(the scan of "table" has ended)"));
}

TEST_F(ScanFailure, EachFailureIsLoggedOnceAndSoIsALastWriteThatFails) {
  const CapturedLog log;
  {
    Table table;
    Scan scan{table, unhurried};
    table.machine.fails_writes = true;
    for (int attempt = 0; attempt < 3; ++attempt) scan.step();
  }
  EXPECT_THAT(log.lines(),
              testing::ElementsAre(HasSubstr("failed: write refused; its outputs go safe"),
                                   HasSubstr("could not write its safe values: write refused")));
}

}  // namespace
