#include "support/handover.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

const troupe::Channel<int> baton{"baton"};

void receive(Act& act) { act.receive(baton); }

std::string deadlock_in(const troupe::Definition& definition) {
  const auto aborted = thrown_at_both<troupe::Aborted>(definition.build());
  EXPECT_TRUE(aborted.is<troupe::Deadlock>());
  return aborted.what();
}

TEST(Deadlock, RolesWaitingForEachOtherAreToldWhoWaitsForWhat) {
  everywhere([] {
    EXPECT_THAT(deadlock_in(pair(receive, receive)),
                HasSubstr(R"(role "taker" waits for a message on the channel "baton")"));
    EXPECT_THAT(deadlock_in(pair(receive, idle)),
                HasSubstr(R"("taker" waits for the other roles)"));
    const auto flood = [](Act& act) {
      for (;;) act.send(baton, 0);
    };
    EXPECT_THAT(deadlock_in(pair(flood, idle)), HasSubstr("waits for room in the channel"));
  });
}

TEST(Deadlock, AShieldedWaitForAnInterruptedRoleDoesNotHang) {
  everywhere([] {
    const auto shielded = [](Act& act) {
      const troupe::Shield shield;
      EXPECT_THROW(receive(act), troupe::Deadlock);
    };
    EXPECT_EQ(play_both(pair(shielded, raise<Jam>).build()), "aborted on jam");
    EXPECT_EQ(play_both(pair(shielded, idle).build()), "aborted on deadlock");
  });
}

TEST(Deadlock, ANestedEntryThatNobodyCanCompleteIsReported) {
  everywhere([] {
    const Interaction inner = pair(idle, idle, "inner").build();
    const Interaction other = pair(idle, idle, "other").build();
    const auto waits = HasSubstr(R"(waits for entry to the interaction "inner")");
    EXPECT_THAT(deadlock_in(pair(enter(inner, giver), idle)), waits);
    EXPECT_THAT(deadlock_in(pair(enter(inner, giver), enter(inner, giver))), waits);
    EXPECT_THAT(deadlock_in(pair(enter(inner, giver), enter(other, taker))), waits);
  });
}

TEST(Deadlock, ANestedGuardThatOnlyItsBlockedParentCouldOpenIsReported) {
  everywhere([] {
    const Atomic<bool> ready{false};
    const Interaction inner =
        pair(idle, idle, "inner").guard([&](const Cast&) { return ready.get(); }).build();
    EXPECT_THAT(deadlock_in(around(inner).guard([&](const Cast&) { return !ready.get(); })),
                HasSubstr(R"(waits for the guard of the interaction "inner")"));
  });
}

TEST(Deadlock, AStallInsideANestedRunIsItsOwnToHandle) {
  everywhere([] {
    const Interaction inner = pair(receive, receive).on<troupe::Deadlock>(both("h")).build();
    EXPECT_EQ(play_both(around(inner).build()), "normal");
  });
}

TEST(Deadlock, IsFoundThroughALockAndAChannelTogether) {
  everywhere([] {
    Atomic<int> part{0, "part"};
    troupe::Semaphore held{false};
    const auto hold_and_wait = [&](Act& act) {
      troupe::atomically([&] {
        part.set(1);
        held.release();
        receive(act);
      });
    };
    const auto read_then_send = [&](Act& act) {
      held.acquire();
      act.send(baton, part.get());
    };
    EXPECT_THAT(deadlock_in(pair(hold_and_wait, read_then_send)),
                HasSubstr(R"(waits to read "part")"));
  });
}

TEST(Deadlock, BetweenTwoRolesChildrenCostsOnlyTheYoungerChild) {
  simulated([] {
    Atomic<int> a{0};
    Atomic<int> b{0};
    const auto lock_both = [](Atomic<int>& first, Atomic<int>& second) {
      troupe::atomically([&] {
        first.set(1);
        sleep_for(5s);
        second.set(1);
      });
    };
    const auto younger = [&](Act&) {
      sleep_for(1s);
      EXPECT_THROW(lock_both(b, a), troupe::Deadlock);
      lock_both(b, a);
    };
    EXPECT_EQ(play_both(pair([&](Act&) { lock_both(a, b); }, younger).build()), "normal");
  });
}

// One role takes `first` and has finished before the other asks for `second`.
troupe::Definition crossing(Atomic<int>& first, Atomic<int>& second) {
  return pair([&](Act&) { first.update([](int& n) { ++n; }); },
              [&](Act&) {
                sleep_for(5s);
                second.update([](int& n) { ++n; });
              });
}

Program after_a_second(const troupe::Definition& definition, const std::string& expected) {
  return [interaction = definition.build(), expected] {
    sleep_for(1s);
    EXPECT_EQ(play_both(interaction), expected);
  };
}

TEST(Deadlock, BetweenRunsIsFoundThroughAnyOfTheirRolesAndCostsTheYounger) {
  simulated([] {
    Atomic<int> a{0};
    Atomic<int> b{0};
    EXPECT_EQ(
        play_both(crossing(a, b).build(), {after_a_second(crossing(b, a), "aborted on deadlock")}),
        "normal");
    EXPECT_EQ(a.get() + b.get(), 2);
  });
}

TEST(Deadlock, AVictimThatRollsBackLetsTheOtherThroughAndChecksItsGuardAgain) {
  simulated([] {
    Atomic<int> a{0};
    Atomic<int> b{0};
    auto victim =
        crossing(b, a).on<troupe::Deadlock>(both("again").rollback_first().retry({1, 1min}));
    EXPECT_EQ(play_both(crossing(a, b).build(), {after_a_second(victim, "recovered by again")}),
              "normal");
    EXPECT_EQ(a.get() + b.get(), 4);

    victim.guard([&](const Cast&) { return b.get() == 2; });
    EXPECT_EQ(
        play_both(crossing(a, b).build(), {after_a_second(victim, "aborted on assertion_failed")}),
        "normal");
    EXPECT_EQ(a.get() + b.get(), 6);
  });
}

TEST(Deadlock, TwoRolesQueuedAroundAnOutsiderAreNoDeadlock) {
  simulated([] {
    Atomic<int> shared{0};
    const auto add_at = [&](std::chrono::seconds time) {
      return [&, time](auto&&...) {
        sleep_for(time);
        shared.update([](int& n) { ++n; });
      };
    };
    const auto holder = [&] {
      troupe::atomically([&] {
        shared.set(0);
        sleep_for(9s);
      });
    };
    EXPECT_EQ(play_both(pair(add_at(1s), add_at(3s)).build(), {holder, add_at(2s)}), "normal");
    EXPECT_EQ(shared.get(), 3);
  });
}

TEST(Deadlock, NeverCostsACompensationIfSomethingElseCanBeUndone) {
  simulated([] {
    Atomic<int> x{0};
    Atomic<int> y{0};
    bool motor_stopped = false;
    const auto give = [&](Act& act) {
      act.on_undo([&] { motor_stopped = y.get() == 0; });
      x.set(1);
      sleep_for(9s);
      throw Jam{};
    };
    together({after_a_second(pair(give, idle), "aborted on jam"),
              [&] { EXPECT_EQ(play_both(crossing(y, x).build()), "aborted on deadlock"); }});
    EXPECT_TRUE(motor_stopped);
  });
}

Interaction when_set(const Atomic<int>& object, std::chrono::seconds thinking = 0s) {
  return troupe::define("when set")
      .role(giver, idle)
      .guard([&object, thinking](const Cast&) {
        const bool set = object.get() != 0;
        sleep_for(thinking);
        return set;
      })
      .build();
}

TEST(Deadlock, IsFoundWhenTheParentLocksWhatANestedGuardIsWaitingFor) {
  simulated([] {
    const Atomic<int> x{0};
    const Body read = [&](Act&) { sleep_for(1s + x.get() * 1s); };
    const Body read_in_child = [&](Act& act) { troupe::atomically([&] { read(act); }); };
    for (const Body& lock : {read, read_in_child}) {
      const auto later = [&](Act& act) {
        sleep_for(1s);
        lock(act);
      };
      EXPECT_THAT(deadlock_in(pair(enter(when_set(x), giver), later)), HasSubstr("the guard of"));
    }
  });
}

TEST(Deadlock, IsFoundWhenAPartnerGivesUpOnAFalseNestedGuard) {
  simulated([] {
    const Atomic<bool> open{false};
    const Interaction inner =
        pair(idle, idle, "inner").guard([&](const Cast&) { return open.get(); }).build();
    const auto impatient = [&](Act&) { outcome_of(inner, taker, {.entry_deadline = 1s}); };
    EXPECT_THAT(deadlock_in(pair(enter(inner, giver), impatient)), HasSubstr("entry to"));
  });
}

TEST(Deadlock, ThroughANestedGuardsLockIsRealOnlyIfTheGuardOpens) {
  simulated([] {
    for (const int initial : {0, 1}) {
      Atomic<int> x{initial};
      Atomic<int> y{0};
      const auto older = [&] {
        troupe::atomically([&] {
          y.set(1);
          sleep_for(3s);
          x.set(1);
        });
      };
      const auto run = pair(enter(when_set(x, 5s), giver), [&](Act&) { y.set(2); });
      together({older, after_a_second(run, initial == 0 ? "normal" : "aborted on deadlock")});
    }
  });
}

TEST(Deadlock, WithinARunDoesNotCostItItsLocks) {
  simulated([] {
    Atomic<int> gate{1};
    Atomic<int> x{0};
    Atomic<int> y{0};
    const auto lock_both = [](Atomic<int>& first, Atomic<int>& second) {
      return [&](Act&) {
        troupe::atomically([&] {
          first.set(1);
          sleep_for(5s);
          second.set(1);
        });
      };
    };
    const auto check = [&](Act&) { EXPECT_EQ(gate.get(), 1); };
    const auto run = pair(lock_both(x, y), lock_both(y, x))
                         .guard([&](const Cast&) { return gate.get() == 1; })
                         .on<troupe::Deadlock>(both("h", check).rollback_first());
    EXPECT_EQ(play_both(run.build(), {[&] {
                          sleep_for(1s);
                          gate.set(0);
                        }}),
              "recovered by h");
  });
}

}  // namespace
