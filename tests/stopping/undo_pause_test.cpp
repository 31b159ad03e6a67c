// A switch that defers compensations trips while one of them is moving an axis.

#include "support/captured_log.hpp"
#include "support/diary.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::UndoOptions;

const UndoOptions repeatable{.retry = troupe::Retry{.times = 1, .backoff = 1s}};

// A hoist that needs 3 s to go back, behind a gate that is open from 1 s until 10 s.
struct Hoist {
  [[nodiscard]] std::string play(const troupe::Definition& definition,
                                 std::vector<Program> outsiders = {}) {
    outsiders.push_back(at(1s, [this] { gate.trip(); }));
    outsiders.push_back(at(10s, [this] { gate.reset(); }));
    troupe::Runtime runtime;
    runtime.spawn("recorder", [this] { record_motor(); });
    std::string outcome = play_both(definition.build(), outsiders);
    runtime.wait_until_idle();
    return outcome;
  }
  [[noreturn]] void record_motor() {
    for (bool on = true;; on = !on) {
      troupe::wait_until([&] { return motor.get() == on; });
      diary.note(on ? "on" : "off");
    }
  }
  [[nodiscard]] Program going_back() {
    return [this] {
      const troupe::Drive running = motor.drive(true);
      sleep_for(3s);
    };
  }
  [[nodiscard]] static Body jamming(const Program& compensation, const UndoOptions& options = {}) {
    return [=](Act& act) {
      act.on_undo(compensation, options);
      throw Jam{};
    };
  }
  // The gate's handler is due when it trips.
  [[nodiscard]] troupe::Definition rolling_back(const Program& compensation) {
    return pair(jamming(compensation, repeatable), idle)
        .on<Jam>(both("mend").rollback_first())
        .stopped_by(gate, brake());
  }
  [[nodiscard]] troupe::Handler brake() { return both("brake", diary.noting("braked")); }

  const troupe::StopSwitch gate{"gate", {.defer_compensations = true}};
  troupe::Output<bool> motor{"motor"};
  Diary diary;
};

TEST(UndoPause, TheMotorStandsStillUntilTheResetAndThenRunsForTheTimeThatItHadLeft) {
  simulated([] {
    Hoist hoist;
    const Body jam = [&](Act& act) {
      act.on_undo(hoist.going_back());
      throw Jam{};
    };
    // The run is aborting already, so the handler is not due.
    EXPECT_EQ(hoist.play(pair(jam, idle).stopped_by(hoist.gate, hoist.brake())), "aborted on jam");
    EXPECT_THAT(hoist.diary.entries(), ElementsAre("0s on", "1s off", "10s on", "12s off"));
  });
}

TEST(UndoPause, ARollbackPausesIfTheSwitchHasNoHandler) {
  simulated([] {
    Hoist hoist;
    EXPECT_EQ(hoist.play(pair(Hoist::jamming(hoist.going_back()), idle)
                             .on<Jam>(both("mend", hoist.diary.noting("mended")).rollback_first())
                             .stopped_by(hoist.gate)),
              "aborted on stopped");
    EXPECT_THAT(hoist.diary.entries(), ElementsAre("0s on", "1s off", "10s on", "12s off"));
  });
}

TEST(UndoPause, ItsDeadlineKeepsTheTimeThatItHadLeft) {
  const CapturedLog quiet;
  for (const bool is_enough : {true, false}) {
    simulated([=] {
      Hoist hoist;
      const Body jam = Hoist::jamming(hoist.going_back(), {.deadline = is_enough ? 4s : 2s});
      EXPECT_EQ(hoist.play(pair(jam, idle).stopped_by(hoist.gate)),
                is_enough ? "aborted on jam" : "failed on jam");
      EXPECT_EQ(hoist.diary.entries().back(), is_enough ? "12s off" : "11s off");
    });
  }
}

TEST(UndoPause, ARetryWaitsForTheReset) {
  const CapturedLog quiet;
  simulated([] {
    Hoist hoist;
    const Program slips_once = [&] {
      hoist.diary.note("tried");
      sleep_for(500ms);
      if (hoist.diary.entries().size() == 1) throw Jam{};
    };
    EXPECT_EQ(hoist.play(pair(Hoist::jamming(slips_once, repeatable), idle).stopped_by(hoist.gate)),
              "aborted on jam");
    EXPECT_THAT(hoist.diary.entries(), ElementsAre("0s tried", "10500ms tried"));
  });
}

TEST(UndoPause, HooksFollowItAndWhatTheyThrowFailsTheRun) {
  const CapturedLog quiet;
  for (const bool throws : {false, true}) {
    simulated([=] {
      Hoist hoist;
      const auto halt = [&] {
        hoist.motor.set(false);
        if (throws) throw Jam{};
      };
      const Program go_back = [&] {
        const troupe::HoldHooks hooks{halt, [&] { hoist.motor.set(true); }};
        hoist.motor.set(true);
        sleep_for(3s);
        hoist.motor.set(false);
      };
      EXPECT_EQ(hoist.play(pair(Hoist::jamming(go_back), idle)
                               .on<Jam>(both("mend").rollback_first())
                               .stopped_by(hoist.gate)),
                throws ? "failed on stopped" : "aborted on stopped");
      EXPECT_THAT(hoist.diary.entries(), ElementsAre("0s on", "1s off", "10s on", "12s off"));
    });
  }
}

TEST(UndoPause, OneThatWouldKeepAHandlerWaitingIsCutShortAndBegunAgainIfItHasARetry) {
  simulated([] {
    Hoist hoist;
    EXPECT_EQ(hoist.play(hoist.rolling_back(hoist.going_back())), "aborted on stopped");
    EXPECT_THAT(hoist.diary.entries(),
                testing::UnorderedElementsAre("0s on", "1s off", "1s braked", "10s on", "13s off"));
  });
}

TEST(UndoPause, WithNoRetryItIsNeverRepeatedAndTheErrorGivesTheRemedy) {
  REQUIRE_FIBERS();
  const CapturedLog log;
  simulated([] {
    Hoist hoist;
    const Body jam = hoist.diary.owing("older undone", Hoist::jamming(hoist.going_back()));
    EXPECT_EQ(hoist.play(pair(jam, idle)
                             .on<Jam>(both("mend").rollback_first())
                             .stopped_by(hoist.gate, hoist.brake())),
              "failed on stopped");
    EXPECT_THAT(hoist.diary.entries(),
                testing::UnorderedElementsAre("0s on", "1s off", "1s braked", "10s older undone"));
  });
  EXPECT_THAT(log.lines(),
              testing::Contains(HasSubstr(R"("gate" cut it short, and it has no retry; give)")));
}

TEST(UndoPause, SwallowingTheCutDoesNotMakeItComplete) {
  simulated([] {
    Hoist hoist;
    const Program careless = [&] {
      try {
        hoist.going_back()();
      } catch (...) {
        hoist.diary.note("swallowed");
      }
    };
    EXPECT_EQ(hoist.play(hoist.rolling_back(careless)), "aborted on stopped");
    EXPECT_EQ(hoist.diary.entries().back(), "13s off");
  });
}

TEST(UndoPause, AShieldThatItEntersJustAsItIsCutShortStillHasItsMotor) {
  simulated([] {
    Hoist hoist;
    troupe::Input<bool> is_near{"is near"};
    const Program land = [&] {
      const troupe::Drive running = hoist.motor.drive(true);
      troupe::wait_until([&] { return is_near.get(); });
      const troupe::Shield shield;
      troupe::wait_until([&] { return hoist.motor.get(); }, 1min);
    };
    EXPECT_EQ(hoist.play(hoist.rolling_back(land), {at(1s, [&] { is_near.publish(true); })}),
              "aborted on stopped");
    EXPECT_THAT(hoist.diary.entries(), testing::Contains("1s braked"));
  });
}

TEST(UndoPause, ATripDuringTheResumingRestartsNoMoreMotors) {
  simulated([] {
    Hoist hoist;
    const auto trip_again = [&] {
      if (elapsed() < 20s) hoist.gate.trip();
    };
    const Program go_back = [&] {
      const troupe::HoldHooks hooks{[] {}, trip_again};
      hoist.going_back()();
    };
    EXPECT_EQ(hoist.play(pair(Hoist::jamming(go_back), idle).stopped_by(hoist.gate),
                         {at(20s, [&] { hoist.gate.reset(); })}),
              "aborted on jam");
    EXPECT_THAT(hoist.diary.entries(), ElementsAre("0s on", "1s off", "20s on", "22s off"));
  });
}

TEST(UndoPause, ANestedOneDoesNotKeepAnEnclosingRolesMotorRunning) {
  simulated([] {
    Hoist hoist;
    const Interaction inner =
        pair(Hoist::jamming([] { sleep_for(3s); }, repeatable), idle, "inner").build();
    const Body convey = [&](Act&) {
      const troupe::Drive running = hoist.motor.drive(true);
      inner.play(taker);
    };
    EXPECT_EQ(hoist.play(pair(enter(inner, giver), convey).stopped_by(hoist.gate)),
              "aborted on stopped");
    EXPECT_THAT(hoist.diary.entries(), ElementsAre("0s on", "1s off"));
    EXPECT_EQ(stamped("ended"), "13s ended");
  });
}

TEST(UndoPause, AStrongerSwitchsHandlerEndsThePause) {
  simulated([] {
    Hoist hoist;
    const troupe::StopSwitch emergency{"emergency"};
    EXPECT_EQ(hoist.play(pair(Hoist::jamming(hoist.going_back(), repeatable), idle)
                             .on<Jam>(both("mend").rollback_first())
                             .stopped_by(emergency, hoist.brake())
                             .stopped_by(hoist.gate),
                         {at(5s, [&] { emergency.trip(); })}),
              "aborted on stopped");
    EXPECT_THAT(hoist.diary.entries(),
                ElementsAre("0s on", "1s off", "5s braked", "10s on", "13s off"));
  });
}

TEST(UndoPause, ItHeedsTheSwitchOfANestedRunThatHasCommitted) {
  simulated([] {
    Hoist hoist;
    const Interaction inner = troupe::define("inner")
                                  .role(giver, [&](Act& act) { act.on_undo(hoist.going_back()); })
                                  .stopped_by(hoist.gate)
                                  .build();
    const Body jam = [&](Act&) {
      inner.play(giver);
      throw Jam{};
    };
    EXPECT_EQ(hoist.play(pair(jam, idle)), "aborted on jam");
    EXPECT_THAT(hoist.diary.entries(), ElementsAre("0s on", "1s off", "10s on", "12s off"));
  });
}

TEST(UndoPause, EndingAnyPlayersRuntimeEndsThePauseAndMovesNothing) {
  const CapturedLog quiet;
  for (const std::size_t ended : {0U, 1U}) {
    simulated([=] {
      Hoist hoist;
      const Interaction lift =
          pair(Hoist::jamming(hoist.going_back(), repeatable), idle).stopped_by(hoist.gate).build();
      const auto expect_failure = [&](const troupe::Role<>& role) {
        return [&] { EXPECT_EQ(outcome_of(lift, role), "failed on jam"); };
      };
      std::array<troupe::Runtime, 2> runtimes;
      const std::array players{runtimes[0].spawn("giver", expect_failure(giver)),
                               runtimes[1].spawn("taker", expect_failure(taker))};
      sleep_for(1s);
      hoist.gate.trip();
      sleep_for(1s);
      runtimes.at(ended).interrupt_all();
      for (const troupe::Player& player : players) player.join();
      EXPECT_EQ(elapsed(), 2s);
      EXPECT_FALSE(hoist.motor.get());
    });
  }
}

TEST(UndoPause, AThreadPausesAndGoesOn) {
  const troupe::StopSwitch gate{"gate", {.defer_compensations = true}};
  troupe::Output<bool> motor{"motor"};
  troupe::Input<bool> is_home{"is home"};
  const Program go_home = [&] {
    const troupe::Drive running = motor.drive(true);
    troupe::wait_until([&] { return is_home.get(); });
  };
  const Program visit = [&] {
    troupe::wait_until([&] { return motor.get(); });
    gate.trip();
    troupe::wait_until([&] { return !motor.get(); });
    gate.reset();
    troupe::wait_until([&] { return motor.get(); });
    is_home.publish(true);
  };
  const Interaction lift = pair(Hoist::jamming(go_home), idle).stopped_by(gate).build();
  const std::jthread visitor{visit};
  const std::jthread partner{[&] { EXPECT_EQ(outcome_of(lift, taker), "aborted on jam"); }};
  EXPECT_EQ(outcome_of(lift, giver), "aborted on jam");
}

}  // namespace
