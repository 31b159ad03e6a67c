#include <filesystem>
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

std::ptrdiff_t count_threads() {
  return std::distance(std::filesystem::directory_iterator{"/proc/self/task"}, {});
}

TEST(StopToken, UnderADeadlineStartsNoThreadOfItsOwn) {
  const auto threads_in_a_role = [](const Body& body) {
    std::ptrdiff_t threads = 0;
    const auto count = [&](Act& act) {
      static_cast<void>(act.stop_token());
      threads = count_threads();
      body(act);
    };
    troupe::define("solo").role(giver, count).deadline(1h).build().play(giver);
    return threads;
  };
  std::ptrdiff_t in_a_nested_role = 0;
  const std::ptrdiff_t in_one_role =
      threads_in_a_role([&](Act&) { in_a_nested_role = threads_in_a_role(idle); });
  EXPECT_EQ(in_a_nested_role, in_one_role);
}

TEST(StopToken, AShortDeadlineIsKeptWhileALongOneIsPending) {
  const auto under_a_long_deadline = [](Act& act) {
    static_cast<void>(act.stop_token());
    auto other =
        std::async(std::launch::async, play_on_threads, pair(grind, grind).deadline(5ms).build());
    EXPECT_EQ(other.get(), "aborted on timeout");
    EXPECT_FALSE(act.stop_token().stop_requested());
  };
  EXPECT_EQ(play_on_threads(pair(under_a_long_deadline, idle).deadline(1h).build()), "normal");
}

// As a driver does that adds context to whatever passes through it.
void wrap(const Program& work) {
  try {
    work();
  } catch (...) {
    std::throw_with_nested(std::runtime_error{"while moving the arm"});
  }
}

TEST(WrappedInterruption, CountsAsTheInterruptionThatItIs) {
  everywhere([] {
    const auto wrapping = [](Act&) { wrap([] { wrap(wait_to_be_interrupted); }); };
    EXPECT_EQ(play_both(pair(raise<Jam>, wrapping).on<Jam>(both("h")).build()), "recovered by h");
  });
}

TEST(WrappedInterruption, IsNotConfusedWithAWrappedFault) {
  everywhere([] {
    const auto wrapping = [](Act&) { wrap([] { throw Slip{}; }); };
    EXPECT_EQ(play_both(pair(raise<Jam>, wrapping).build()), "aborted on universal");
  });
}

}  // namespace
