// Guards that read signals.

#include <memory>

#include "crew.hpp"
#include "support/handover.hpp"
#include "support/timing.hpp"
#include "table.hpp"

namespace {

using namespace support;
using SignalGuard = QuietTest;

// An interaction of the giver alone.
troupe::Definition guarded_by(const std::function<bool()>& test, const Body& body = idle) {
  return troupe::define("load").role(giver, body).guard([test](const Cast&) { return test(); });
}

TEST_F(SignalGuard, WakesWhenTheInputChangesAndNoWakeUpIsLost) {
  everywhere([] {
    Input<bool> ready{"ready"};
    const Interaction handover =
        pair(idle, idle).guard([&](const Cast&) { return ready.get(); }).build();
    EXPECT_EQ(play_both(handover, {[&] { ready.publish(true); }}), "normal");
  });
}

TEST_F(SignalGuard, IsTriedOnlyWhenASignalOrAnObjectThatItReadChanges) {
  in_every_place([](Place place) {
    Table table;
    Atomic<int> blanks{0};
    std::atomic<int> tries = 0;
    const Interaction load = guarded_by([&] {
                               ++tries;
                               return table.lift.get() + blanks.get() == 2;
                             }).build();
    Crew crew{place};
    crew.start([&] { load.play(giver); });
    table.height.publish(1);
    crew.settle();
    EXPECT_EQ(tries, 1);
    blanks.set(1);
    crew.settle();
    EXPECT_EQ(tries, 2);
    table.lift.set(1);
    crew.join();
    EXPECT_EQ(tries, 3);
  });
}

TEST_F(SignalGuard, ANestedOneThatWaitsForAnInputIsNoDeadlock) {
  simulated([] {
    Input<bool> ready{"ready"};
    const Interaction inner =
        pair(idle, idle).guard([&](const Cast&) { return ready.get(); }).build();
    const Program sensor = lasting(1s, 1s, [&] { ready.publish(true); });
    EXPECT_EQ(play_both(around(inner).build(), {sensor}), "normal");
    EXPECT_EQ(elapsed(), 1s);
  });
}

TEST_F(SignalGuard, DoesNotGoByWhatASensorSaidBeforeItWaitedForALock) {
  simulated([] {
    Input<bool> clear{"clear", true};
    Atomic<int> blanks{0};
    const Interaction load = guarded_by([&] { return clear.get() && blanks.get() > 0; }).build();
    together({holding(0s, 3s, [&] { blanks.set(1); }), lasting(1s, 5s, [&] { load.play(giver); }),
              lasting(2s, 2s, [&] { clear.publish(false); }),
              lasting(5s, 5s, [&] { clear.publish(true); })});
  });
}

TEST_F(SignalGuard, StartsItsRunInTheScanThatMadeItTrue) {
  in_every_place([](Place place) {
    Table table;
    Scan scan{table, unhurried};
    const Interaction load = pair(idle, [&](Act&) {
                               table.magnet.set(true);
                             }).guard([&](const Cast&) {
                                 return table.at_top.get();
                               }).build();
    Crew crew{place};
    crew.start([&] { load.play(taker); });
    crew.start([&] { load.play(giver); });
    table.machine.at_top = true;
    scan.step();
    EXPECT_TRUE(table.machine.magnet);
    crew.join();
  });
}

TEST_F(SignalGuard, SeesTheInputsOfOneScanTogether) {
  everywhere(
      [] {
        constexpr int top = 40;
        Table table;
        Scan scan{table, {.budget = 0s, .stall_limit = Duration::forever()}};
        const Interaction load = guarded_by([&] {
                                   const int height = table.height.get();
                                   troupe::yield();
                                   // It is tried again if it fell too far behind to see one scan.
                                   return table.pose.get().z != height || height == top;
                                 }).build();
        together({[&] {
                    load.play(giver);
                    EXPECT_EQ(table.height.get(), top);
                  },
                  [&] {
                    while (table.machine.height++ < top) scan.step();
                  }});
      },
      10);
}

TEST_F(SignalGuard, NeverGoesByAMixtureOfMomentsHoweverOftenItFallsBehind) {
  simulated([] {
    Input<int> count{"count"};
    int published = 0;
    const auto differs_from_itself = [&] {
      const int first = count.get();
      for (int change = 0; change < 20 && published < 100; ++change) count.publish(++published);
      return count.get() != first;
    };
    const Interaction load = guarded_by(differs_from_itself).entry_deadline(1s).build();
    EXPECT_EQ(outcome_of(load, giver), "rejected");
    EXPECT_EQ(published, 100);
  });
}

TEST_F(SignalGuard, RejectsItsCastWhenTheInputGoesStale) {
  in_every_place([](Place place) {
    Table table;
    Scan scan{table, unhurried};
    const Interaction load = guarded_by([&] { return table.at_top.get(); }).build();
    Crew crew{place};
    crew.start([&] {
      const auto rejected = thrown_by<troupe::Rejected>([&] { load.play(giver); });
      EXPECT_EQ(rejected.reason(), troupe::Rejected::Reason::error);
      EXPECT_THAT(rejected.what(), testing::HasSubstr(R"(input "at top" is stale)"));
    });
    table.machine.fails_reads = true;
    scan.step();
    crew.join();
  });
}

TEST_F(SignalGuard, CanWaitForAStaleInputToComeBack) {
  in_every_place([](Place place) {
    Table table;
    Scan scan{table, unhurried};
    table.machine.fails_reads = true;
    scan.step();
    const auto grip = [&](Act&) { table.magnet.set(true); };
    const Interaction load = guarded_by([&] { return !table.at_top.stale(); }, grip).build();
    Crew crew{place};
    crew.start([&] { load.play(giver); });
    table.machine.fails_reads = false;
    scan.step();
    EXPECT_TRUE(table.machine.magnet);
    crew.join();
  });
}

TEST_F(SignalGuard, ASignalThatItReadMayBeDestroyedWhileItWaits) {
  simulated([] {
    auto sensor = std::make_unique<Input<bool>>("sensor");
    const Interaction load = guarded_by([&] { return sensor->get(); }).entry_deadline(2s).build();
    together({[&] { EXPECT_EQ(outcome_of(load, giver), "rejected"); },
              lasting(1s, 1s, [&] { sensor.reset(); })});
  });
}

}  // namespace
