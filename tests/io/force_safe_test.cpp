#include <future>
#include <thread>

#include "crew.hpp"
#include "support/handover.hpp"
#include "table.hpp"

namespace {

using namespace support;
using ForceSafe = QuietTest;

TEST_F(ForceSafe, WritesAtOnceAndHoldsTheOutputsUntilTheyAreReleased) {
  Table table;
  Scan scan{table, unhurried};
  table.lift.set(+1);
  table.magnet.set(true);
  scan.step();
  troupe::this_player().alert();
  EXPECT_TRUE(scan.force_safe());
  EXPECT_TRUE(troupe::test_alert());
  EXPECT_EQ(table.machine.lift, 0);
  EXPECT_TRUE(table.machine.magnet);

  table.machine.height = 2;
  EXPECT_TRUE(scan.step());
  EXPECT_EQ(table.height.get(), 2);
  EXPECT_EQ(message_from<SignalError>([&] { table.lift.set(+1); }),
            R"(output "lift" cannot be set: the outputs of "table" are forced safe until )"
            "Scan::release");
  scan.release();
  scan.step();
  EXPECT_EQ(table.machine.lift, 0);
  table.lift.set(-1);
  scan.step();
  EXPECT_EQ(table.machine.lift, -1);
}

TEST_F(ForceSafe, EndsTheWaitOfTheRoleThatDrivesTheOutputAndOfNoOther) {
  in_every_place([](Place place) {
    Table table;
    Scan scan{table, unhurried};
    Crew crew{place};
    crew.start([&] { EXPECT_THROW(table.raise(), SignalError); });
    crew.start([&] { EXPECT_NO_THROW(wait_until([&] { return table.height.get() == 1; })); });
    scan.force_safe();
    crew.settle();
    table.machine.height = 1;
    scan.step();
    crew.join();
  });
}

TEST_F(ForceSafe, SaysSoIfTheDriverRefuses) {
  Table table;
  Scan scan{table, unhurried};
  table.machine.fails_writes = true;
  EXPECT_FALSE(scan.force_safe());
  EXPECT_TRUE(table.at_top.stale());
}

TEST_F(ForceSafe, FollowsAWriteThatIsUnderWay) {
  simulated([] {
    Table table;
    Scan scan{table};
    table.lift.set(+1);
    table.during_write = [] { sleep_for(10ms); };
    together({[&] { scan.step(); },
              [&] {
                sleep_for(5ms);
                EXPECT_TRUE(scan.force_safe());
                EXPECT_EQ(elapsed(), 20ms);
                EXPECT_EQ(table.machine.lift, 0);
              }});
  });
}

TEST_F(ForceSafe, GivesUpOnABlockedDriverWhichWritesAsSoonAsItReturns) {
  simulated([] {
    Table table;
    Scan scan{table, unhurried};
    table.lift.set(+1);
    scan.step();
    table.before_read = [] { sleep_for(1min); };
    together({[&] { scan.step(); },
              [&] {
                sleep_for(1s);
                EXPECT_FALSE(scan.force_safe());
                EXPECT_EQ(elapsed(), 2s);
              }});
    EXPECT_EQ(table.machine.lift, 0);
  });
}

TEST_F(ForceSafe, FromTheDriverItselfDoesNotWaitForItself) {
  simulated([] {
    Table table;
    Scan scan{table};
    table.lift.set(+1);
    table.before_read = [&] { EXPECT_FALSE(scan.force_safe()); };
    EXPECT_TRUE(scan.step());
    EXPECT_EQ(elapsed(), 0s);
    EXPECT_EQ(table.machine.lift, 0);
  });
}

TEST_F(ForceSafe, NeverOverlapsAnotherCallOfTheDriverAndNothingRestartsTheMotor) {
  for (const Calls calls : {Calls::copy_memory, Calls::block}) {
    Table table{calls};
    std::atomic<int> callers = 0;
    table.before_read = table.during_write = [&] {
      EXPECT_EQ(++callers, 1);
      std::this_thread::yield();
      --callers;
    };
    Scan scan{table, unhurried};
    const std::jthread scanner{[&](const std::stop_token& stop) {
      while (!stop.stop_requested()) scan.step();
    }};
    for (int round = 0; round < 20; ++round) {
      table.lift.set(+1);
      while (table.machine.lift == 0) std::this_thread::yield();
      while (!scan.force_safe()) continue;
      EXPECT_EQ(table.machine.lift, 0);
      scan.release();
    }
  }
}

TEST_F(ForceSafe, FromAWatchdogStopsTheMotorWhileARoleSpinsOnTheScansWorker) {
  REQUIRE_FIBERS();
  for (const Calls calls : {Calls::copy_memory, Calls::block}) {
    Table table{calls};
    Scan scan{table, unhurried};
    const troupe::Watchdog watchdog{2ms, [&](const troupe::StuckRole&) { scan.force_safe(); }};
    const Body stuck = [&](Act&) {
      const troupe::Shield shield;
      while (table.machine.lift != 0) std::this_thread::yield();
      EXPECT_THROW(table.lift.set(+1), SignalError);
    };
    const Interaction lifting = troupe::define("lifting").role(giver, stuck).deadline(1ms).build();
    table.lift.set(+1);
    scan.step();
    troupe::Runtime runtime;
    runtime.spawn("scan", [&] { scan.run(); });
    runtime.spawn("role", [&] { EXPECT_EQ(outcome_of(lifting, giver), "aborted on timeout"); })
        .join();
  }
}

}  // namespace
