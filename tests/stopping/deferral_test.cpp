// A switch that defers compensations.

#include "support/captured_log.hpp"
#include "support/diary.hpp"

namespace {

using namespace support;
using testing::ElementsAre;

struct Door {
  // It is open from 1 s until 10 s.
  [[nodiscard]] std::vector<Program> opening() const {
    return {at(1s, [this] { stop.trip(); }), at(10s, [this] { stop.reset(); })};
  }

  troupe::StopSwitch stop{"door", {.defer_compensations = true}};
};

TEST(Deferral, TheHandlerRunsAtOnceAndTheRunKeepsItsLocksUntilItIsUndoneAfterTheReset) {
  simulated([] {
    const Door door;
    Diary diary;
    Atomic<int> parts{0};
    const auto take = [&](Act& act) {
      parts.set(1);
      stay(act);
    };
    const Interaction fill = pair(diary.owing("undone", stay), take)
                                 .stopped_by(door.stop, both("brake", diary.noting("braked")))
                                 .build();
    std::vector<Program> outsiders = door.opening();
    outsiders.push_back(at(2s, [&] { diary.note("read " + std::to_string(parts.get())); }));
    EXPECT_EQ(play_both(fill, outsiders), "aborted on stopped");
    EXPECT_THAT(diary.entries(), ElementsAre("1s braked", "10s undone", "10s read 0"));
  });
}

TEST(Deferral, ANestedRunLeavesItsEffectsAndCompensationsToTheOneThatIsStopped) {
  for (const bool inner_is_bound : {false, true}) {
    simulated([=] {
      const Door door;
      Diary diary;
      Atomic<int> position{0};
      const auto move = [&](Act& act) {
        act.on_undo([&] { diary.note("back from " + std::to_string(position.get())); });
        position.set(7);
        stay(act);
      };
      troupe::Definition inner = pair(move, stay, "inner");
      if (inner_is_bound) inner.stopped_by(door.stop);
      const Interaction middle = around(inner.build(), "middle").build();
      const Interaction outer =
          pair(diary.owing("outer undone", enter(middle, giver)), enter(middle, taker))
              .stopped_by(door.stop, both("brake", diary.noting("braked")))
              .build();
      EXPECT_EQ(play_both(outer, door.opening()), "aborted on stopped");
      EXPECT_THAT(diary.entries(), ElementsAre("1s braked", "10s back from 7", "10s outer undone"));
      EXPECT_EQ(position.get(), 0);
    });
  }
}

// The second compensation is under way when the door opens, and is shielded so that it goes on to
// its end. The first has yet to begin.
Body jam_with_two_compensations(Diary& diary) {
  return diary.owing("first", [&diary](Act& act) {
    act.on_undo([&diary] {
      const troupe::Shield shield;
      sleep_for(2s);
      diary.note("second");
    });
    throw Jam{};
  });
}

TEST(Deferral, ARollbackIsPutOffForTheSwitchsHandler) {
  simulated([] {
    const Door door;
    Diary diary;
    const Interaction fill = pair(jam_with_two_compensations(diary), idle)
                                 .on<Jam>(both("mend", diary.noting("mended")).rollback_first())
                                 .stopped_by(door.stop, both("brake", diary.noting("braked")))
                                 .build();
    EXPECT_EQ(play_both(fill, door.opening()), "aborted on stopped");
    EXPECT_THAT(diary.entries(), ElementsAre("2s second", "2s braked", "10s first"));
  });
}

TEST(Deferral, ARunThatIsAlreadyAbortingWaitsToo) {
  simulated([] {
    const Door door;
    Diary diary;
    const Interaction fill =
        pair(jam_with_two_compensations(diary), idle).stopped_by(door.stop).build();
    EXPECT_EQ(play_both(fill, door.opening()), "aborted on jam");
    EXPECT_THAT(diary.entries(), ElementsAre("2s second", "10s first"));
  });
}

TEST(Deferral, ANestedRunThatIsAlreadyAbortingDoesNotHoldUpTheHandler) {
  simulated([] {
    const Door door;
    Diary diary;
    const Interaction inner = pair(jam_with_two_compensations(diary), idle, "inner").build();
    const Interaction outer =
        around(inner).stopped_by(door.stop, both("brake", diary.noting("braked"))).build();
    EXPECT_EQ(play_both(outer, door.opening()), "aborted on stopped");
    EXPECT_THAT(diary.entries(), ElementsAre("2s second", "2s braked", "10s first"));
  });
}

TEST(Deferral, DoesNotKeepAStrongerSwitchsHandlerWaiting) {
  for (const bool only_inner_has_door : {false, true}) {
    simulated([=] {
      const Door door;
      const troupe::StopSwitch emergency{"emergency"};
      Diary diary;
      const auto stop_slowly = [](Act& act) {
        const OnExit decelerate{[] { sleep_for(1s); }};
        stay(act);
      };
      troupe::Definition inner = pair(diary.owing("undone", stop_slowly), stay, "inner");
      if (only_inner_has_door) inner.stopped_by(door.stop);
      troupe::Definition outer =
          around(inner.build()).stopped_by(emergency, both("brake", diary.noting("braked")));
      if (!only_inner_has_door) outer.stopped_by(door.stop);
      std::vector<Program> outsiders = door.opening();
      outsiders.push_back(at(500ms, [&] { emergency.trip(); }));
      EXPECT_EQ(play_both(outer.build(), outsiders), "aborted on stopped");
      EXPECT_THAT(diary.entries(), ElementsAre("1500ms braked", "10s undone"));
    });
  }
}

TEST(Deferral, StillAppliesToTheCompensationsOfANestedRunThatHasCommitted) {
  simulated([] {
    const Door door;
    Diary diary;
    const Interaction inner =
        troupe::define("inner").role(giver, diary.owing("undone")).stopped_by(door.stop).build();
    const auto jam_later = [&](Act&) {
      inner.play(giver);
      sleep_for(2s);
      throw Jam{};
    };
    EXPECT_EQ(play_both(pair(jam_later, idle).build(), door.opening()), "aborted on jam");
    EXPECT_THAT(diary.entries(), ElementsAre("10s undone"));
  });
}

TEST(Deferral, EndingTheRuntimeMovesNothingAndFailsTheRun) {
  const CapturedLog quiet;
  simulated([] {
    const Door door;
    Diary diary;
    const Interaction fill = pair(diary.owing("undone", stay), stay).stopped_by(door.stop).build();
    troupe::Runtime lasting_runtime;
    troupe::Runtime runtime;
    const auto expect_failure = [&](const troupe::Role<>& role) {
      return [&] { EXPECT_EQ(outcome_of(fill, role), "failed on stopped"); };
    };
    const troupe::Player owner = lasting_runtime.spawn("giver", expect_failure(giver));
    const troupe::Player other = runtime.spawn("taker", expect_failure(taker));
    sleep_for(1s);
    door.stop.trip();
    sleep_for(1s);
    runtime.interrupt_all();
    owner.join();
    other.join();
    EXPECT_THAT(diary.entries(), testing::IsEmpty());
  });
}

TEST(Deferral, IsNotCountedByTheWatchdog) {
  const Door door;
  troupe::Semaphore reported{false};
  Journal culprits;
  const CapturedLog quiet;
  const troupe::Watchdog watchdog{200ms, [&](const troupe::StuckRole& stuck) {
                                    culprits.add(stuck.interaction);
                                    reported.release();
                                  }};
  const auto trip = [&](Act& act) {
    act.on_undo([] {});
    door.stop.trip();
  };
  // The watchdog has had its full time with the deferred run once it reports this later one.
  const auto outlast_grace = [&](Act&) {
    const troupe::Shield shield;
    reported.acquire();
  };
  const Interaction witness =
      troupe::define("witness").role(giver, outlast_grace).deadline(100ms).build();
  const auto reset_later = [&] {
    troupe::wait_until([&] { return door.stop.tripped(); });
    EXPECT_EQ(outcome_of(witness, giver), "aborted on timeout");
    door.stop.reset();
  };
  EXPECT_EQ(play_both(pair(trip, idle).stopped_by(door.stop).build(), {reset_later}),
            "aborted on stopped");
  EXPECT_THAT(culprits.entries(), ElementsAre("witness"));
}

}  // namespace
