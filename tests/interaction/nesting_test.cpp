#include "support/captured_log.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;

const troupe::Role<> third{"third"};

Body then(const Body& first, const Body& second) {
  return [=](Act& act) {
    first(act);
    second(act);
  };
}

Body pause(std::chrono::seconds length) {
  return [length](Act&) { sleep_for(length); };
}

Body undoable(Journal& journal, const std::string& entry) {
  return [&journal, entry](Act& act) { act.on_undo([&journal, entry] { journal.add(entry); }); };
}

// Plays an interaction that has the third role too.
std::string play_three(const Interaction& interaction) {
  std::string seen;
  std::string outcome = play_both(interaction, {[&] { seen = outcome_of(interaction, third); }});
  EXPECT_EQ(seen, outcome);
  return outcome;
}

TEST(Nesting, MatchesOnlyPlayersOfTheSameEnclosingRun) {
  everywhere([] {
    const troupe::Role<const std::string> left{"left"};
    const troupe::Role<const std::string> right{"right"};
    const auto nothing = [](Act&, const std::string&) {};
    const Interaction inner =
        troupe::define("inner")
            .role(left, nothing)
            .role(right, nothing)
            .precondition([=](const Cast& cast) { return cast[left] == cast[right]; })
            .build();
    const Interaction outer = pair([&](Act& act) { inner.play(left, act.key()); },
                                   [&](Act& act) { inner.play(right, act.key()); })
                                  .build();
    const auto play = [&](const troupe::Role<>& role, int key) {
      return [&, key] { EXPECT_EQ(outcome_of(outer, role, {.key = key}), "normal"); };
    };
    together({play(giver, 1), play(taker, 2), play(giver, 2), play(taker, 1), [&] {
                EXPECT_THROW(inner.play(left, "top", {.entry_deadline = 1ms}), troupe::Rejected);
              }});
  });
}

TEST(Nesting, EffectsAndCompensationsPassToTheParentInOrderOfTime) {
  simulated([] {
    Atomic<int> blanks{0};
    Journal undone;
    const Interaction inner = pair(then(undoable(undone, "inner 0s"), [&](Act&) { blanks.set(1); }),
                                   then(pause(2s), undoable(undone, "inner 2s")), "inner")
                                  .build();
    const auto check_then_jam = [&](Act&) {
      sleep_for(2s);
      EXPECT_EQ(blanks.get(), 1);
      throw Jam{};
    };
    EXPECT_EQ(play_three(around(inner)
                             .role(third, then(then(pause(1s), undoable(undone, "outer 1s")),
                                               check_then_jam))
                             .build()),
              "aborted on jam");
    EXPECT_THAT(undone.entries(), ElementsAre("inner 2s", "outer 1s", "inner 0s"));
    EXPECT_EQ(blanks.get(), 0);
  });
}

TEST(Nesting, AnAbortedRunUndoesOnlyItselfAndMayBeCaught) {
  everywhere([] {
    Atomic<int> blanks{0};
    const Interaction inner = pair(then([&](Act&) { blanks.set(2); }, raise<Jam>), stay).build();
    const auto attempt = [&](const troupe::Role<>& role) {
      return [&](Act&) { EXPECT_EQ(outcome_of(inner, role), "aborted on jam"); };
    };
    EXPECT_EQ(
        play_both(pair(then([&](Act&) { blanks.set(1); }, attempt(giver)), attempt(taker)).build()),
        "normal");
    EXPECT_EQ(blanks.get(), 1);
  });
}

TEST(Nesting, ASignalIsRaisedAsItsResolvedExceptionWithItsOriginals) {
  everywhere([] {
    const Interaction inner = pair(raise<Jam>, raise<Slip>, "inner")
                                  .exceptions(faults().combine<BlankLost, Jam, Slip>())
                                  .build();
    const auto aborted = thrown_at_both<troupe::Aborted>(around(inner).build());
    EXPECT_THAT(summary(aborted.cause().raised()),
                ElementsAre("giver: blank_lost", "taker: blank_lost"));
    ASSERT_THAT(summary(aborted.cause().originals()), ElementsAre("giver: jam", "taker: slip"));
    EXPECT_EQ(aborted.cause().originals()[0].interaction, "inner");
    EXPECT_TRUE(aborted.is<BlankLost>());
  });
}

TEST(Nesting, ASignalFindsItsPlaceInADifferentTree) {
  everywhere(
      [] {
        const auto signalled = [](const troupe::ExceptionTree& inner,
                                  const troupe::ExceptionTree& outer) {
          return play_both(
              around(pair(raise<Jam>, stay).exceptions(inner).build()).exceptions(outer).build());
        };
        const auto coarse = troupe::ExceptionTree{}.add<DeviceFault>("any device");
        EXPECT_EQ(signalled(faults(), coarse), "aborted on any device");
        EXPECT_EQ(signalled(troupe::ExceptionTree{}.add<Jam>("jam"), coarse),
                  "aborted on any device");
        EXPECT_EQ(signalled(coarse, faults()), "aborted on device");
        EXPECT_EQ(signalled({}, faults()), "aborted on jam");
      },
      5);
}

TEST(Nesting, InterruptingTheEnclosingStageAbortsNestedRunsInnermostFirst) {
  simulated([] {
    Journal undone;
    const auto never = both("never", [](Act&) { ADD_FAILURE() << "a nested handler ran"; });
    const Interaction innermost =
        pair(then(undoable(undone, "innermost"), stay), idle).on<troupe::Universal>(never).build();
    const Interaction middle =
        pair(then(undoable(undone, "middle"), enter(innermost, giver)), enter(innermost, taker))
            .on<troupe::Universal>(never)
            .build();
    const Body late_jam = then(then(pause(1s), undoable(undone, "outer")), raise<Jam>);
    EXPECT_EQ(play_three(around(middle).role(third, late_jam).build()), "aborted on jam");
    EXPECT_THAT(undone.entries(), ElementsAre("innermost", "middle", "outer"));
  });
}

TEST(Nesting, InnerRecoveryDoesNotClearAnOuterInterruption) {
  everywhere(
      [] {
        const Interaction inner = pair(raise<Slip>, stay).on<Slip>(both("mend")).build();
        const auto outer = pair(then(enter(inner, giver), stay), then(enter(inner, taker), stay))
                               .role(third, raise<Jam>);
        EXPECT_THAT(play_three(outer.build()),
                    testing::AnyOf("aborted on jam", "aborted on device"));
      },
      200);
}

TEST(Nesting, AFaultWhoseRecoveryIsCutShortReachesTheEnclosingStage) {
  simulated([] {
    const Interaction inner = pair(raise<Slip>, stay).on<Slip>(both("mend", stay, stay)).build();
    EXPECT_EQ(play_three(around(inner).role(third, then(pause(1s), raise<Jam>)).build()),
              "aborted on device");
  });
}

TEST(Nesting, TheEnclosingDeadlineReachesANestedRun) {
  simulated([] {
    const Interaction inner = pair(stay, stay).deadline(1h).build();
    EXPECT_EQ(play_both(around(inner).deadline(2s).build()), "aborted on timeout");
    EXPECT_EQ(elapsed(), 2s);
  });
}

TEST(Nesting, ARunFinishesDespiteAnOuterInterruptionOnlyIfAllItsPlayersAreShielded) {
  simulated([] {
    int finished = 0;
    const Interaction inner = pair(then(pause(5s), [&](Act&) { ++finished; }), idle).build();
    const auto shielded = [&](const troupe::Role<>& role) -> Body {
      return [&](Act&) {
        const troupe::Shield shield;
        inner.play(role);
      };
    };
    for (const Body& take : {shielded(taker), enter(inner, taker)}) {
      EXPECT_EQ(
          play_three(pair(shielded(giver), take).role(third, then(pause(1s), raise<Jam>)).build()),
          "aborted on jam");
      EXPECT_EQ(finished, 1);
    }
  });
}

TEST(Nesting, ANestedFailureMakesTheParentFailUnlessItRecovers) {
  const CapturedLog log;
  everywhere([] {
    const Interaction inner =
        pair([](Act& act) { act.on_undo([] { throw PowerCut{}; }); }, raise<Jam>).build();
    EXPECT_THAT(
        summary(thrown_at_both<troupe::Failed>(around(inner).build()).compensation_errors()),
        ElementsAre("giver: power_cut"));
    EXPECT_EQ(play_both(around(inner).on<Jam>(both("h").rollback_first()).build()),
              "recovered by h");
  });
}

TEST(Nesting, ANestedGuardWakesOnASiblingsUncommittedWrite) {
  everywhere([] {
    Atomic<bool> ready{false};
    const Interaction inner =
        pair(idle, idle).guard([&](const Cast&) { return ready.get(); }).build();
    EXPECT_EQ(play_three(around(inner).role(third, [&](Act&) { ready.set(true); }).build()),
              "normal");
  });
}

TEST(Nesting, ANestedGuardWaitsForAnOutsiderWhoCanStillOpenIt) {
  simulated([] {
    Atomic<bool> ready{false};
    const Interaction inner =
        pair(idle, idle).guard([&](const Cast&) { return ready.get(); }).build();
    EXPECT_EQ(play_both(around(inner).build(), {[&] {
                          sleep_for(1s);
                          ready.set(true);
                        }}),
              "normal");
  });
}

TEST(Nesting, StopsAtTheStatedDepth) {
  int depth = 0;
  const Interaction endless = troupe::define("endless")
                                  .role(giver,
                                        [&](Act&) {
                                          ++depth;
                                          endless.play(giver);
                                        })
                                  .build();
  EXPECT_THAT(message_from<troupe::Aborted>([&] { endless.play(giver); }),
              HasSubstr("at most 60 deep"));
  EXPECT_EQ(depth, 60);
}

TEST(Nesting, AnInheritedCompensationIsGivenTheActOfTheRunBeingUndone) {
  everywhere([] {
    std::string cause;
    const auto give = [&](Act& act) {
      act.on_undo([&](Act& undone) { cause = undone.cause().stage(); });
    };
    const Interaction inner = pair(give, idle, "inner").build();
    play_both(pair(then(enter(inner, giver), raise<Jam>), enter(inner, taker), "outer").build());
    EXPECT_EQ(cause, "outer");
  });
}

}  // namespace
