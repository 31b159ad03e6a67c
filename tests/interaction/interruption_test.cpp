#include <future>
#include <optional>
#include <set>
#include <thread>

#include "support/captured_log.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;

void swallow_interruption() { EXPECT_THROW(wait_to_be_interrupted(), troupe::Interrupted); }

TEST(Interruption, EveryRoleStartsAndSeesItEvenIfScheduledAfterTheRaise) {
  everywhere([] {
    bool started = false;
    const auto late = [&](Act& act) {
      started = true;
      stay(act);
    };
    EXPECT_EQ(play_both(pair(raise<Jam>, late).build()), "aborted on jam");
    EXPECT_TRUE(started);
  });
}

TEST(Interruption, IsThrownAgainAtEveryCheckpointAndTheStageCannotEndNormally) {
  everywhere([] {
    const troupe::Channel<int> channel{"channel"};
    troupe::Semaphore sent{false};
    Atomic<int> object;
    const Interaction nested = troupe::define("nested").role(taker, idle).build();
    const auto stubborn = [&](Act& act) {
      act.send(channel, 1);
      sent.release();
      swallow_interruption();
      EXPECT_THROW(troupe::checkpoint(), troupe::Interrupted);
      EXPECT_THROW(act.send(channel, 2), troupe::Interrupted);
      EXPECT_THROW(act.receive(channel), troupe::Interrupted);
      EXPECT_THROW(object.set(1), troupe::Interrupted);
      EXPECT_THROW(nested.play(taker), troupe::Interrupted);
    };
    const auto jam = [&](Act&) {
      sent.acquire();
      throw Jam{};
    };
    EXPECT_EQ(play_both(pair(jam, stubborn).build()), "aborted on jam");
  });
}

TEST(Interruption, EndsWithItsStage) {
  everywhere([] {
    const auto calm = [](Act&) { troupe::yield(); };
    const Interaction handover = pair(raise<Jam>, stay).on<Jam>(both("h", calm, calm)).build();
    const auto play = [&](const troupe::Role<>& role) {
      return [&] {
        EXPECT_EQ(outcome_of(handover, role), "recovered by h");
        EXPECT_NO_THROW(troupe::checkpoint());
      };
    };
    together({play(giver), play(taker)});
  });
}

TEST(Interruption, ARoleUnwindingFromARealExceptionFinishesItsCleanUpAndIsHeard) {
  simulated([] {
    bool cleaned = false;
    const auto slip = [&](Act&) {
      const OnExit clean_up{[&] {
        sleep_for(5s);
        cleaned = elapsed() == 5s;
      }};
      throw Slip{};
    };
    const auto aborted = thrown_at_both<troupe::Aborted>(pair(raise<Jam>, slip).build());
    EXPECT_TRUE(cleaned);
    EXPECT_THAT(summary(aborted.cause().originals()), ElementsAre("giver: jam", "taker: slip"));
  });
}

TEST(Interruption, ASlowShieldedDecelerationDelaysItsOwnRunAndNoOther) {
  simulated([] {
    const auto decelerate = [](Act&) {
      {
        const troupe::Shield shield;
        sleep_for(1h);
      }
      EXPECT_THROW(troupe::checkpoint(), troupe::Interrupted);
    };
    const auto other_work = [] {
      for (int i = 1; i <= 3; ++i) {
        play_both(pair([](Act&) { sleep_for(1s); }, idle, "other").build());
        EXPECT_EQ(elapsed(), i * 1s);
      }
    };
    EXPECT_EQ(play_both(pair(raise<Jam>, decelerate).build(), {other_work}), "aborted on jam");
    EXPECT_EQ(elapsed(), 1h);
  });
}

TEST(Interruption, ARunPlayedInsideAShieldOrADestructorStillInterruptsItsOwnRoles) {
  everywhere([] {
    const Interaction handover = pair(raise<Jam>, stay).build();
    const auto play = [&] { EXPECT_EQ(outcome_of(handover, taker), "aborted on jam"); };
    together({[&] {
                for (int i = 0; i < 2; ++i) outcome_of(handover, giver);
              },
              [&] {
                EXPECT_ANY_THROW({
                  const OnExit in_destructor{play};
                  throw Slip{};
                });
                const troupe::Shield shield;
                play();
              }});
  });
}

TEST(Interruption, AnAlertOrAMadeUpInterruptionThatLeavesARoleIsAFault) {
  everywhere([] {
    const auto alerted = [](Act&) {
      troupe::this_player().alert();
      troupe::checkpoint();
    };
    EXPECT_TRUE(thrown_at_both<troupe::Aborted>(pair(alerted, stay).build()).is<troupe::Alerted>());
    EXPECT_EQ(play_both(pair(raise<troupe::Interrupted>, stay).build()), "aborted on universal");
  });
}

TEST(Stop, InterruptsOnceHoweverOftenItIsRequested) {
  simulated([] {
    const Interaction handover =
        pair(stay, stay).on<troupe::Stopped>(both("halt", [](Act&) { sleep_for(5s); })).build();
    EXPECT_FALSE(handover.request_stop());
    const auto press_twice = [&] {
      for (int i = 0; i < 2; ++i) {
        sleep_for(1s);
        EXPECT_TRUE(handover.request_stop());
      }
    };
    EXPECT_EQ(play_both(handover, {press_twice}), "recovered by halt");
  });
}

TEST(Stop, WithAKeyReachesOnlyThatRun) {
  simulated([] {
    const Interaction solo =
        troupe::define("solo").role(giver, [](Act&) { sleep_for(5s); }).build();
    together({[&] { EXPECT_EQ(outcome_of(solo, giver, {.key = 1}), "aborted on stopped"); },
              [&] { EXPECT_EQ(outcome_of(solo, giver, {.key = 2}), "normal"); },
              [&] {
                sleep_for(1s);
                EXPECT_FALSE(solo.request_stop(3));
                EXPECT_TRUE(solo.request_stop(1));
              }});
  });
}

TEST(Stop, AtAnyStepOfExitGivesOneOutcomeAndALateOneIsToldSo) {
  std::set<std::string> outcomes;
  everywhere(
      [&] {
        Atomic<int> blanks{0};
        troupe::Semaphore finishing{false};
        const auto give = [&](Act&) {
          blanks.set(1);
          finishing.release();
        };
        const Interaction handover =
            pair(give, idle).assertion([&](const Cast&) { return blanks.get() == 1; }).build();
        bool accepted = false;
        const std::string outcome = play_both(handover, {[&] {
                                                finishing.acquire();
                                                for (int i = 0; i < 3; ++i) troupe::yield();
                                                accepted = handover.request_stop();
                                              }});
        EXPECT_EQ(outcome, accepted ? "aborted on stopped" : "normal");
        EXPECT_EQ(blanks.get(), accepted ? 0 : 1);
        outcomes.insert(outcome);
      },
      300);
  if (has_fibers) {
    EXPECT_EQ(outcomes.size(), 2U);
  }
}

TEST(LostPlayer, DestroyingARuntimeInterruptsItsRolesUndoesTheirRunsAndJoinsThem) {
  simulated([] {
    // The lost player is in its body in one run, and has finished in the other.
    for (const Body& rest : {Body{stay}, Body{idle}}) {
      Atomic<int> blanks{0};
      bool compensated = false;
      const auto give = [&](Act& act) {
        act.on_undo([&] {
          sleep_for(1s);
          compensated = true;
        });
        blanks.set(1);
        rest(act);
      };
      const Interaction handover = pair(give, stay).on<troupe::Universal>(both("unused")).build();
      together({[&] { EXPECT_EQ(outcome_of(handover, taker), "aborted on player_lost"); },
                [&] {
                  {
                    troupe::Runtime doomed;
                    doomed.spawn("lost", [&] { outcome_of(handover, giver); });
                    sleep_for(1s);
                  }
                  EXPECT_TRUE(compensated);
                }});
      EXPECT_EQ(blanks.get(), 0);
    }
  });
}

// Blocks the thread, with no checkpoint, until the token is stopped.
void grind(Act& act) {
  std::promise<void> stopped;
  const std::stop_callback callback{act.stop_token(), [&] { stopped.set_value(); }};
  stopped.get_future().wait();
}

std::string play_on_threads(const Interaction& interaction) {
  auto other = std::async(std::launch::async, [&] { return outcome_of(interaction, giver); });
  std::string outcome = outcome_of(interaction, taker);
  EXPECT_EQ(other.get(), outcome);
  return outcome;
}

TEST(StopToken, IsStoppedByARaiseAndIsFreshInTheHandler) {
  const auto fresh = [](Act& act) { EXPECT_FALSE(act.stop_token().stop_requested()); };
  EXPECT_EQ(play_on_threads(pair(raise<Jam>, grind).on<Jam>(both("h", fresh, fresh)).build()),
            "recovered by h");
}

TEST(StopToken, IsStoppedByADeadlineThatNoRoleIsWatching) {
  EXPECT_EQ(play_on_threads(pair(grind, grind).deadline(5ms).build()), "aborted on timeout");
  EXPECT_EQ(play_on_threads(around(pair(grind, grind).build()).deadline(50ms).build()),
            "aborted on timeout");
}

TEST(StopToken, IsStoppedWhenThePlayersRuntimeIsDestroyed) {
  REQUIRE_FIBERS();
  troupe::Semaphore started{false};
  const Interaction solo = troupe::define("solo")
                               .role(giver,
                                     [&](Act& act) {
                                       started.release();
                                       grind(act);
                                     })
                               .build();
  troupe::Runtime runtime;
  runtime.spawn("p", [&] { EXPECT_EQ(outcome_of(solo, giver), "aborted on player_lost"); });
  started.acquire();
}

TEST(StopToken, ItsCallbacksMaySignalButAreToldNotToWait) {
  everywhere([] {
    troupe::Mutex mutex;
    troupe::Semaphore stopped{false};
    Atomic<bool> halted{false};
    const auto on_stop = [&] {
      const troupe::Shield no_help;
      EXPECT_THROW(mutex.lock(), troupe::UsageError);
      EXPECT_THROW(halted.set(true), troupe::UsageError);
      EXPECT_THROW(sleep_for(1s), troupe::UsageError);
      stopped.release();
    };
    troupe::Semaphore listening{false};
    const auto listen = [&](Act& act) {
      const troupe::Shield shield;
      const std::stop_callback callback{act.stop_token(), on_stop};
      listening.release();
      stopped.acquire();
    };
    const auto jam = [&](Act&) {
      listening.acquire();
      throw Jam{};
    };
    EXPECT_EQ(play_both(pair(jam, listen).build()), "aborted on jam");
  });
}

class WatchdogTest : public testing::Test {
 protected:
  // Reaches no checkpoint until the watchdog has made things safe.
  Body stuck() {
    return [this](Act&) { safe_future_.wait(); };
  }
  std::vector<std::string> reports() { return reports_.entries(); }
  std::vector<std::string> log_lines() { return log_.lines(); }

 private:
  CapturedLog log_;
  Journal reports_;
  std::promise<void> safe_;
  std::future<void> safe_future_ = safe_.get_future();
  troupe::Watchdog watchdog_{
      200ms, [this](const troupe::StuckRole& stuck) {
        reports_.add(stuck.interaction + "/" + stuck.stage + "/" + stuck.role);
        safe_.set_value();
      }};
};

TEST_F(WatchdogTest, NamesARoleThatIgnoresAnInterruptionAndCallsTheHook) {
  EXPECT_EQ(play_on_threads(pair(raise<Jam>, stuck()).build()), "aborted on jam");
  EXPECT_THAT(reports(), ElementsAre("handover/handover/taker"));
  EXPECT_THAT(log_lines(),
              ElementsAre(HasSubstr(R"(role "taker" of stage "handover" is still running)")));
}

TEST_F(WatchdogTest, NoticesADeadlineThatNoRoleIsWatching) {
  const Interaction solo =
      troupe::define("solo")
          .role(giver, raise<Jam>)
          .on<troupe::Universal>(troupe::handler("mend").role(giver, stuck()).deadline(1ms))
          .build();
  EXPECT_EQ(outcome_of(solo, giver), "aborted on timeout");
  EXPECT_THAT(reports(), ElementsAre("solo/mend/giver"));
}

TEST_F(WatchdogTest, BlamesOnlyTheInnermostStuckRole) {
  const Interaction inner = pair(stuck(), idle, "inner").build();
  EXPECT_EQ(play_on_threads(around(inner).deadline(200ms).build()), "aborted on timeout");
  EXPECT_THAT(reports(), ElementsAre("inner/inner/giver"));
}

TEST_F(WatchdogTest, NamesARoleThatHoldsUpTheDestructionOfItsRuntime) {
  REQUIRE_FIBERS();
  troupe::Semaphore started{false};
  const auto body = [&](Act& act) {
    started.release();
    stuck()(act);
  };
  const Interaction solo = troupe::define("solo").role(giver, body).build();
  {
    troupe::Runtime runtime;
    runtime.spawn("p", [&] { outcome_of(solo, giver); });
    started.acquire();
  }
  EXPECT_THAT(reports(), ElementsAre("solo/solo/giver"));
}

TEST(Watchdog, RefusesAGracePeriodOutOfRange) {
  EXPECT_THROW(troupe::Watchdog(0s, {}), troupe::UsageError);
}

}  // namespace
