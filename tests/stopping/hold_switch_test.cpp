#include "support/diary.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::HoldHooks;
using troupe::HoldSwitch;

// A filler that is held from 1 s until 11 s.
struct Filler {
  [[nodiscard]] std::string play(troupe::Definition definition,
                                 std::vector<Program> outsiders = {}) {
    outsiders.push_back(at(1s, [this] { pause.hold(); }));
    outsiders.push_back(at(11s, [this] { pause.resume(); }));
    troupe::Runtime runtime;
    runtime.spawn("recorder", [this] { record_valve(); });
    std::string outcome = play_both(definition.held_by(pause).build(), outsiders);
    runtime.wait_until_idle();
    return outcome;
  }
  [[noreturn]] void record_valve() {
    for (bool open = true;; open = !open) {
      troupe::wait_until([&] { return valve.get() == open; });
      diary.note(open ? "open" : "shut");
    }
  }
  [[nodiscard]] Body open_during(const Body& wait) {
    return [this, wait](Act& act) {
      const troupe::Drive open = valve.drive(true);
      wait(act);
    };
  }

  const HoldSwitch pause{"operator hold"};
  troupe::Output<bool> valve{"valve"};
  Diary diary;
};

TEST(HoldSwitch, KeepsRunsFromStartingAndSaysSoAtAnEntryDeadline) {
  simulated([] {
    const HoldSwitch pause{"pause"};
    Diary diary;
    const Interaction fill = pair(diary.noting("started"), idle).held_by(pause).build();
    pause.hold();
    EXPECT_TRUE(pause.held());
    const auto give = [&] {
      EXPECT_THAT(message_from<troupe::Rejected>([&] { fill.play(giver, {.entry_deadline = 1s}); }),
                  HasSubstr(R"(it is held by "pause")"));
      fill.play(giver);
    };
    together({give, [&] { fill.play(taker); }, at(5s, [&] { pause.resume(); })});
    EXPECT_THAT(diary.entries(), ElementsAre("5s started"));
  });
}

TEST(HoldSwitch, EveryTimedWaitResumesWithTheTimeThatItHadLeft) {
  const std::vector<Body> waits{
      lasting(3s),
      [](Act&) { troupe::sleep_until(troupe::now() + 3s); },
      [](Act&) { EXPECT_FALSE(troupe::Semaphore{false}.try_acquire_for(3s)); },
      [](Act&) { EXPECT_THROW(troupe::wait_until([] { return false; }, 3s), troupe::Timeout); },
      [](Act&) {
        troupe::Mutex mutex;
        std::unique_lock lock{mutex};
        EXPECT_FALSE(troupe::Condition{}.wait_for(lock, 3s, [] { return false; }));
      },
      [](Act&) {
        troupe::Period period{750ms};
        for (int tick = 0; tick < 4; ++tick) EXPECT_EQ(period.wait(), 0U);
      },
      [](Act&) {
        const Interaction unmanned = pair(idle, idle, "unmanned").entry_deadline(3s).build();
        EXPECT_EQ(outcome_of(unmanned, giver), "rejected");
      }};
  for (const Body& wait : waits) {
    simulated(
        [&] {
          Filler filler;
          EXPECT_EQ(filler.play(pair(filler.open_during(wait), idle).deadline(4s)), "normal");
          EXPECT_THAT(filler.diary.entries(),
                      ElementsAre("0s open", "1s shut", "11s open", "13s shut"));
        },
        10);
  }
}

TEST(HoldSwitch, TheStagesDeadlineComesAsMuchLater) {
  simulated([] {
    Filler filler;
    EXPECT_EQ(filler.play(pair(filler.open_during(stay), idle).deadline(4s)), "aborted on timeout");
    EXPECT_THAT(filler.diary.entries(), ElementsAre("0s open", "1s shut", "11s open", "14s shut"));
  });
}

TEST(HoldSwitch, AWaitThatIsOverDoesNotReturnUntilTheResume) {
  simulated([] {
    Filler filler;
    troupe::Input<bool> full{"full"};
    const auto await_full = [&](Act&) {
      troupe::wait_until([&] { return full.get(); });
      filler.diary.note("went on");
    };
    EXPECT_EQ(filler.play(pair(await_full, idle), {at(2s, [&] { full.publish(true); })}), "normal");
    EXPECT_THAT(filler.diary.entries(), ElementsAre("11s went on"));
  });
}

TEST(HoldSwitch, AStopEndsThePauseAndNothingMovesAgain) {
  simulated([] {
    Filler filler;
    const troupe::StopSwitch door{"door"};
    troupe::Semaphore go{false};
    const auto wait = [&](Act&) {
      const HoldHooks pump{[&] { filler.diary.note("pump off"); },
                           [&] { filler.diary.note("pump on"); }};
      go.acquire();
      filler.diary.note("went on");
    };
    const auto brake = [&](Act&) {
      sleep_for(1s);
      filler.diary.note("braked");
    };
    EXPECT_EQ(
        filler.play(pair(filler.open_during(wait), idle).stopped_by(door, both("brake", brake)),
                    {at(2s, [&] { go.release(); }), at(3s, [&] { door.trip(); })}),
        "recovered by brake");
    EXPECT_THAT(filler.diary.entries(),
                testing::UnorderedElementsAre("0s open", "1s shut", "1s pump off", "4s braked"));
    EXPECT_TRUE(go.try_acquire());
  });
}

TEST(HoldSwitch, HandlersAndCompensationsAreNeverHeldButARetryIs) {
  simulated([] {
    Filler filler;
    Diary& diary = filler.diary;
    const auto jam_once = [&](Act& act) {
      diary.note("attempt");
      if (act.attempt() > 1) return;
      act.on_undo([] { sleep_for(2s); });
      throw Jam{};
    };
    const Interaction clear = pair(lasting(1s), idle, "clear").held_by(filler.pause).build();
    const auto mend = [&](Act&) {
      clear.play(giver);
      diary.note("mended");
    };
    EXPECT_EQ(
        filler.play(pair(jam_once, idle)
                        .on<Jam>(both("mend", mend, enter(clear, taker)).rollback_first().retry())),
        "recovered by mend");
    EXPECT_THAT(diary.entries(), ElementsAre("0s attempt", "3s mended", "11s attempt"));
  });
}

TEST(HoldSwitch, AShieldedMotionFinishesFirst) {
  simulated([] {
    Filler filler;
    const auto decelerate_and_wait = [](Act&) {
      {
        const troupe::Shield shield;
        sleep_for(2s);
      }
      sleep_for(1s);
    };
    EXPECT_EQ(filler.play(pair(filler.open_during(decelerate_and_wait), idle)), "normal");
    EXPECT_THAT(filler.diary.entries(), ElementsAre("0s open", "2s shut", "11s open", "12s shut"));
  });
}

TEST(HoldSwitch, ReachesNestedRunsTheirDeadlinesAndARoleThatWaitsForThem) {
  simulated([] {
    Filler filler;
    const Interaction inner = pair(idle, lasting(3s), "inner").deadline(4s).build();
    EXPECT_EQ(filler.play(
                  pair(filler.open_during(enter(inner, giver)), enter(inner, taker)).deadline(5s)),
              "normal");
    EXPECT_THAT(filler.diary.entries(), ElementsAre("0s open", "1s shut", "11s open", "13s shut"));
  });
}

TEST(HoldSwitch, ANestedRunThatWasEnteredInAShieldGoesOn) {
  simulated([] {
    Filler filler;
    const Interaction retract =
        troupe::define("retract").role(giver, filler.open_during(lasting(2s))).build();
    const auto retract_shielded = [&](Act&) {
      const troupe::Shield shield;
      retract.play(giver);
    };
    EXPECT_EQ(filler.play(pair(retract_shielded, idle)), "normal");
    EXPECT_THAT(filler.diary.entries(), ElementsAre("0s open", "2s shut"));
  });
}

TEST(HoldSwitch, PausesADriveThatHasOutlivedItsNestedRole) {
  simulated([] {
    Filler filler;
    const auto open = [&](Act& act) { act.keep(filler.valve.drive(true)); };
    const Interaction start = troupe::define("start").role(giver, open).build();
    const auto start_and_wait = [&](Act&) {
      start.play(giver);
      sleep_for(2s);
    };
    EXPECT_EQ(filler.play(pair(start_and_wait, idle)), "normal");
    EXPECT_THAT(filler.diary.entries(), ElementsAre("0s open", "1s shut", "11s open", "12s shut"));
  });
}

TEST(HoldSwitch, AStopTokenTakenDuringAHoldStillHasItsDeadline) {
  const HoldSwitch pause{"pause"};
  const auto compute = [&](Act& act) {
    const troupe::Shield shield;
    pause.hold();
    troupe::checkpoint();
    std::promise<void> stopped;
    const std::stop_callback on_stop{act.stop_token(), [&] { stopped.set_value(); }};
    pause.resume();
    stopped.get_future().wait();
  };
  const Interaction plan =
      troupe::define("plan").role(giver, compute).deadline(50ms).held_by(pause).build();
  EXPECT_EQ(outcome_of(plan, giver), "aborted on timeout");
}

TEST(HoldHooks, OneThatResumesStartsNoMotorAfterATrip) {
  simulated([] {
    Filler filler;
    const troupe::StopSwitch door{"door"};
    const auto trip_and_open = [&] {
      door.trip();
      filler.valve.set(true);
    };
    const auto pump = [&](Act& act) {
      const HoldHooks hooks{[] {}, trip_and_open};
      stay(act);
    };
    EXPECT_EQ(filler.play(pair(pump, idle).stopped_by(door)), "aborted on stopped");
    EXPECT_FALSE(filler.valve.get());
  });
}

TEST(HoldSwitch, LeavesAloneWhatKeepsItsValueOrIsDrivenOutsideTheRun) {
  simulated([] {
    const HoldSwitch pause{"pause"};
    troupe::Output<bool> magnet{"magnet", false, troupe::OnFailure::keep_value};
    troupe::Output<bool> fan{"fan"};
    const auto carry = [&](Act&) {
      const troupe::Drive holding = magnet.drive(true);
      sleep_for(2s);
    };
    const Interaction lift = troupe::define("lift").role(giver, carry).held_by(pause).build();
    const auto lift_with_fan = [&] {
      const troupe::Drive blowing = fan.drive(true);
      lift.play(giver);
    };
    const auto look_and_resume = [&] {
      EXPECT_TRUE(magnet.get() && fan.get());
      pause.resume();
    };
    together({lift_with_fan, at(1s, [&] { pause.hold(); }), at(5s, look_and_resume)});
    EXPECT_EQ(elapsed(), 6s);
  });
}

TEST(HoldSwitch, AnOutputThatIsMadeSafeMeanwhileDoesNotComeBack) {
  simulated([] {
    Filler filler;
    EXPECT_EQ(filler.play(pair(filler.open_during(lasting(3s)), idle),
                          {at(2s, [&] { filler.valve.make_safe(); })}),
              "normal");
    EXPECT_THAT(filler.diary.entries(), ElementsAre("0s open", "1s shut"));
  });
}

TEST(HoldHooks, PauseNewestFirstResumeOldestFirstAndMaySetOutputs) {
  simulated([] {
    Filler filler;
    troupe::Output<int> speed{"speed"};
    const auto hooks_for = [&](const std::string& name) {
      return HoldHooks{[&, name] { filler.diary.note(name + " off"); },
                       [&, name] {
                         speed.set(speed.get() + 1);
                         filler.diary.note(name + " on");
                       }};
    };
    const auto pump_and_stir = [&](Act&) {
      const HoldHooks pump = hooks_for("pump");
      const HoldHooks stirrer = hooks_for("stirrer");
      sleep_for(2s);
    };
    EXPECT_EQ(filler.play(pair(pump_and_stir, idle)), "normal");
    EXPECT_THAT(filler.diary.entries(),
                ElementsAre("1s stirrer off", "1s pump off", "11s pump on", "11s stirrer on"));
    EXPECT_EQ(speed.get(), 2);
  });
}

TEST(HoldHooks, WhatOneThrowsIsAFaultOfItsRoleAndSoIsAWait) {
  const auto play_with = [](const Program& pause, const Program& resume) {
    Filler filler;
    const auto pump = [&](Act& act) {
      const HoldHooks hooks{pause, resume};
      stay(act);
    };
    const std::string outcome = filler.play(pair(filler.open_during(pump), idle));
    EXPECT_THAT(filler.diary.entries(), ElementsAre("0s open", "1s shut"));
    return outcome;
  };
  simulated([&] { EXPECT_EQ(play_with([] { throw Jam{}; }, [] {}), "aborted on jam"); });
  simulated([&] { EXPECT_EQ(play_with([] {}, [] { throw Slip{}; }), "aborted on slip"); });
  simulated([&] { EXPECT_EQ(play_with([] { sleep_for(1s); }, [] {}), "aborted on universal"); });
}

TEST(HoldSwitch, PausesAndResumesOnWorkersAndThreads) {
  everywhere([] {
    const HoldSwitch pause{"pause"};
    troupe::Output<bool> valve{"valve"};
    troupe::Input<bool> full{"full"};
    const auto dose = [&](Act&) {
      const troupe::Drive open = valve.drive(true);
      troupe::wait_until([&] { return full.get(); });
    };
    const auto operate = [&] {
      for (int time = 0; time < 5; ++time) {
        troupe::wait_until([&] { return valve.get(); });
        pause.hold();
        troupe::wait_until([&] { return !valve.get(); });
        pause.resume();
      }
      full.publish(true);
    };
    EXPECT_EQ(play_both(pair(dose, idle).held_by(pause).deadline(1h).build(), {operate}), "normal");
  });
}

// The hold comes at the very moments at which the dose begins, goes on to its second half, or ends.
TEST(HoldSearch, ADoseThatIsHeldAndResumedAtAnyPointIsAsLongAsOneThatIsNot) {
  for (const auto start : {0ms, 500ms, 1000ms, 2000ms}) {
    for (const auto length : {0s, 7s}) {
      for_every_schedule([=] {
        const HoldSwitch pause{"pause"};
        std::chrono::nanoseconds dosed{};
        const auto open = [&] { dosed -= elapsed(); };
        const auto shut = [&] { dosed += elapsed(); };
        const auto dose = [&](Act&) {
          open();
          const HoldHooks valve{shut, open};
          sleep_for(1s);
          sleep_for(1s);
          shut();
        };
        const Interaction fill = pair(dose, idle).held_by(pause).deadline(2001ms).build();
        const auto hold_and_resume = [&] {
          pause.hold();
          sleep_for(length);
          pause.resume();
        };
        const std::string outcome = play_both(fill, {at(start, hold_and_resume)});
        insist(outcome == "normal" && dosed == 2s, "the dose is whole; it was " + outcome);
      });
    }
  }
}

}  // namespace
