#include <memory>

#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;

TEST(Stage, RolesShareOneTransactionAndOutsidersWaitForItsEnd) {
  simulated([] {
    Atomic<int> blanks{0};
    const auto give = [&](Act&) { blanks.set(1); };
    const auto take = [&](Act&) {
      sleep_for(2s);
      EXPECT_EQ(blanks.update([](int& n) { return n++; }), 1);
    };
    play_both(pair(give, take).build(), {[&] {
                sleep_for(1s);
                EXPECT_EQ(blanks.get(), 2);
              }});
  });
}

TEST(Stage, UpdateIsIndivisibleBetweenRoles) {
  everywhere([] {
    Atomic<int> count{0};
    const auto add = [&](Act&) {
      for (int i = 0; i < 200; ++i) {
        count.update([](int& n) {
          const int before = n;
          troupe::yield();
          n = before + 1;
        });
      }
    };
    play_both(pair(add, add).build());
    EXPECT_EQ(count.get(), 400);
  });
}

TEST(Stage, ARoleWaitsForAnObjectThatAnotherRolesChildHolds) {
  simulated([] {
    Atomic<int> blanks{0};
    const auto give = [&](Act&) {
      troupe::atomically([&] {
        blanks.set(1);
        sleep_for(5s);
      });
      sleep_for(1h);
    };
    const auto take = [&](Act&) {
      sleep_for(2s);
      EXPECT_EQ(blanks.get(), 1);
      EXPECT_EQ(elapsed(), 5s);
    };
    // The outsider queues first, and must not hold up the role.
    EXPECT_EQ(play_both(pair(give, take).build(), {[&] {
                          sleep_for(1s);
                          blanks.set(2);
                        }}),
              "normal");
  });
}

TEST(Stage, NobodyLeavesBeforeTheOutcomeAndAllShareItsTimestamp) {
  simulated([] {
    const Interaction handover = pair(idle, [](Act&) { sleep_for(7s); }).build();
    std::array<std::uint64_t, 2> timestamps{};
    const auto play = [&](const troupe::Role<>& role, std::uint64_t& timestamp) {
      return [&] {
        handover.play(role);
        EXPECT_EQ(elapsed(), 7s);
        timestamp = troupe::last_commit_timestamp();
      };
    };
    together({play(giver, timestamps[0]), play(taker, timestamps[1])});
    troupe::atomically([] {});
    EXPECT_EQ(timestamps[0], timestamps[1]);
    EXPECT_GT(timestamps[0], 0U);
    EXPECT_GT(troupe::last_commit_timestamp(), timestamps[0]);
  });
}

TEST(Stage, ManyRunsFollowEachOtherWithChangingPlayers) {
  everywhere([] {
    Atomic<int> runs{0};
    const Interaction handover =
        pair([&](Act&) { runs.update([](int& n) { ++n; }); }, idle).build();
    const auto repeat = [&](const troupe::Role<>& role, int times) {
      return [&, times] {
        for (int i = 0; i < times; ++i) handover.play(role);
      };
    };
    together({repeat(giver, 100), repeat(giver, 50), repeat(taker, 75), repeat(taker, 75)});
    EXPECT_EQ(runs.get(), 150);
  });
}

TEST(Channel, DeliversMoveOnlyValuesInOrder) {
  everywhere([] {
    const troupe::Channel<std::unique_ptr<int>> parts{"parts", 2};
    const auto give = [&](Act& act) {
      for (int i = 0; i < 100; ++i) act.send(parts, std::make_unique<int>(i));
    };
    const auto take = [&](Act& act) {
      for (int i = 0; i < 100; ++i) EXPECT_EQ(*act.receive(parts), i);
    };
    EXPECT_EQ(play_both(pair(give, take).build()), "normal");
  });
}

TEST(Channel, BuffersUpToItsCapacityAndThenWaits) {
  simulated([] {
    const troupe::Channel<int> parts{"parts", 2};
    const auto give = [&](Act& act) {
      for (const auto expected : {0s, 0s, 5s}) {
        act.send(parts, 1);
        EXPECT_EQ(elapsed(), expected);
      }
    };
    const auto take = [&](Act& act) {
      sleep_for(5s);
      act.receive(parts);
    };
    EXPECT_EQ(play_both(pair(give, take).build()), "normal");
  });
}

TEST(Channel, IsPrivateToTheRunAndEmptiedBetweenStagesAndRuns) {
  everywhere([] {
    const troupe::Channel<std::string> notes{"notes"};
    const auto leave_stale = [&](Act& act) {
      act.send(notes, "stale");
      throw Jam{};
    };
    const auto send_twice = [&](Act& act) {
      act.send(notes, act.key());
      act.send(notes, "left over");
    };
    const auto read_once = [&](Act& act) { EXPECT_EQ(act.receive(notes), act.key()); };
    const Interaction handover =
        pair(leave_stale, idle).on<Jam>(both("h", send_twice, read_once)).build();
    const auto twice = [&](const troupe::Role<>& role, const char* key) {
      return [&, key] {
        for (int i = 0; i < 2; ++i)
          EXPECT_EQ(outcome_of(handover, role, {.key = key}), "recovered by h");
      };
    };
    together({twice(giver, "a"), twice(taker, "a"), twice(giver, "b"), twice(taker, "b")});
  });
}

TEST(Deadline, RaisesTimeoutAndIsNotInheritedByTheHandler) {
  simulated([] {
    const auto slow_mend = [](Act& act) {
      EXPECT_EQ(elapsed(), 2s);
      EXPECT_THAT(summary(act.cause().raised()), ElementsAre(": timeout"));
      EXPECT_EQ(act.cause().raised()[0].message, "handover ran past its deadline of 2 s");
      sleep_for(1h);
    };
    EXPECT_EQ(
        play_both(pair(stay, idle).deadline(2s).on<troupe::Timeout>(both("h", slow_mend)).build()),
        "recovered by h");
  });
}

TEST(Deadline, ReachesRolesThatNeverWaitAndHandlersWithTheirOwn) {
  everywhere([] {
    const auto spin = [](Act&) {
      // Real time passes by itself; simulated time needs everyone to wait.
      for (sleep_for(1ms);;) troupe::checkpoint();
    };
    const bool real = elapsed() > 1s;
    const auto handover = pair(spin, spin).deadline(real ? 3ms : 1ms - 1us);
    EXPECT_EQ(play_both(troupe::Definition{handover}
                            .on<troupe::Timeout>(both("h", stay, idle).deadline(1ms))
                            .build()),
              "aborted on timeout");
  });
}

TEST(Deadline, CountsEvenIfAShieldedRoleFinishesLate) {
  simulated([] {
    const auto slow = [](Act&) {
      const troupe::Shield shield;
      sleep_for(9s);
    };
    const auto prompt = [](Act&) {
      const OnExit check{[] { EXPECT_EQ(elapsed(), 2s); }};
      wait_to_be_interrupted();
    };
    EXPECT_EQ(play_both(pair(slow, prompt).deadline(2s).build()), "aborted on timeout");
    EXPECT_EQ(elapsed(), 9s);
  });
}

TEST(Deadline, ThatExpiresAsALockIsGrantedLeavesNothingHeld) {
  simulated([] {
    Atomic<int> shared{0};
    const auto write = [&](Act&) {
      sleep_for(1s);
      shared.update([](int& n) { n += 10; });
    };
    const std::string outcome = play_both(pair(write, idle).deadline(5s).build(), {[&] {
                                            troupe::atomically([&] {
                                              shared.set(1);
                                              sleep_for(5s);
                                            });
                                          }});
    EXPECT_EQ(shared.update([](int& n) { return n; }), outcome == "normal" ? 11 : 1);
  });
}

TEST(Assertion, AFalseOneIsRaisedAndUndoesTheRun) {
  everywhere([] {
    Atomic<int> blanks{0};
    const auto aborted = thrown_at_both<troupe::Aborted>(
        pair([&](Act&) { blanks.set(1); }, idle)
            .assertion([](const Cast&) { return true; })
            .assertion([&](const Cast&) { return blanks.get() == 2; })
            .build());
    EXPECT_TRUE(aborted.is<troupe::AssertionFailed>());
    EXPECT_THAT(aborted.what(), HasSubstr("handover: the assertion is false"));
    EXPECT_EQ(blanks.get(), 0);
  });
}

TEST(Assertion, WhatItThrowsIsRaised) {
  everywhere([] {
    const auto handover = pair(idle, idle).assertion([](const Cast&) -> bool { throw Slip{}; });
    EXPECT_EQ(play_both(handover.build()), "aborted on slip");
  });
}

}  // namespace
