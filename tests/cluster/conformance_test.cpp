#include "cluster/conformance.hpp"

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/use_future.hpp>
#include <troupe/asio/async_play.hpp>

#include "support/captured_log.hpp"

namespace support::conformance {

struct Overload : DeviceFault {
  explicit Overload(int force) : newtons{force} {}
  int newtons;
};

}  // namespace support::conformance

template <>
struct troupe::Codec<support::conformance::Overload> {
  static constexpr auto name = "Overload";
  static int encode(const support::conformance::Overload& overload) { return overload.newtons; }
  static auto decode(int newtons) { return support::conformance::Overload{newtons}; }
};

namespace support::conformance {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using troupe::Rejected;
using troupe::Semaphore;

std::string name_of_layout(const testing::TestParamInfo<Layout>& layout) {
  return std::array{"one_process", "one_node", "three_nodes"}.at(layout.index);
}

INSTANTIATE_TEST_SUITE_P(On, Conformance,
                         testing::Values(Layout::one_process, Layout::one_node,
                                         Layout::three_nodes),
                         name_of_layout);

CONFORMANCE(ARunCommitsEveryRolesEffectsUnderOneRisingTimestamp) {
  const Sides sides = make(pair(add_to(left), add_to(right)));
  std::array<std::vector<std::uint64_t>, 2> times;
  const auto play = [&](const Interaction& own, const troupe::Role<>& role,
                        std::vector<std::uint64_t>& seen) {
    for (int run = 0; run < 10; ++run)
      own.play(role), seen.push_back(troupe::last_commit_timestamp());
  };
  together(
      {[&] { play(sides.giving, giver, times[0]); }, [&] { play(sides.taking, taker, times[1]); }});
  EXPECT_EQ(times[0], times[1]);
  EXPECT_EQ(std::ranges::adjacent_find(times[0], std::greater_equal{}), times[0].end());
  EXPECT_EQ(left.update([](int& n) { return n++; }), 10);
  EXPECT_GT(troupe::last_commit_timestamp(), times[0].back());
  EXPECT_EQ(right.get(), 10);
}

CONFORMANCE(PlayersQueueAndOneRunHappensAtATime) {
  std::atomic<int> inside = 0;
  const Sides sides = make(pair(
                               [&](Act& act) {
                                 EXPECT_EQ(++inside, 1);
                                 send_one(act);
                               },
                               [&](Act& act) { receive_one(act), --inside, add_to(right)(act); }),
                           number);
  std::vector<Program> players(6, [&] { sides.giving.play(giver); });
  players.resize(12, [&] { sides.taking.play(taker); });
  together(players);
  EXPECT_EQ(right.get(), 6);
}

CONFORMANCE(RunsWithDifferentKeysOverlapAndNeverMix) {
  const troupe::Channel<std::string> own_key{"key"};
  std::array<Semaphore, 2> started{Semaphore{false}, Semaphore{false}};
  const auto give = [&](Act& act) {
    const std::size_t which = act.key() == "a/b" ? 0 : 1;
    started.at(which).release();
    started.at(1 - which).acquire();
    act.send(own_key, act.key());
  };
  const Sides sides =
      make(pair(give, [&](Act& act) { EXPECT_EQ(act.receive(own_key), act.key()); }), own_key);
  std::vector<Program> players;
  for (const std::string& key : {std::string{"a/b"}, std::string{"a\0\xff", 3}}) {
    players.emplace_back([&, key] { sides.giving.play(giver, {.key = key}); });
    players.emplace_back([&, key] { sides.taking.play(taker, {.key = key}); });
  }
  together(players);
}

CONFORMANCE(AFalseGuardHoldsNoLocksAndIsTriedAgainWhenWhatItReadChanges) {
  Semaphore refused{false};
  left.set(1);
  right.set(1);
  const auto has_room = [&](const Atomic<int>& count) {
    return is_zero(count) || (refused.release(), false);
  };
  move(make(move_one().guard(source, is_positive).guard(sink, has_room)),
       {[&] { refused.acquire(), left.set(5), right.set(0); }});
  EXPECT_EQ(left.get(), 4);
  EXPECT_EQ(right.get(), 1);
}

CONFORMANCE(AFalseGuardIsTriedAgainWhenAnInputThatItReadChanges) {
  Semaphore refused{false};
  troupe::Input<bool> clear{"clear"};
  const auto is_clear = [&](const Atomic<int>&) {
    if (clear.get()) return true;
    refused.release();
    return false;
  };
  const Program sensor = [&] {
    refused.acquire();
    clear.publish(true);
  };
  left.set(1);
  move(make(move_one().guard(sink, is_clear)), {sensor});
  EXPECT_EQ(right.get(), 1);
}

CONFORMANCE(AGuardOnPlainDataIsPolled) {
  std::atomic<int> tries = 0;
  move(make(move_one()
                .guard(sink, [&](const Atomic<int>&) { return ++tries == 3; })
                .poll_guard_every(1ms)));
  EXPECT_EQ(tries, 3);
}

CONFORMANCE(APreconditionRejectsEveryoneAndTheNextRunWorks) {
  const Sides sides = make(move_one().precondition(source, is_positive).guard(sink, is_zero));
  const auto rejected = thrown_by_move<Rejected>(sides);
  EXPECT_EQ(rejected.reason(), Rejected::Reason::precondition);
  EXPECT_THAT(rejected.what(), HasSubstr(R"(the precondition on role "source" is false)"));
  left.set(1);
  move(sides);
  EXPECT_EQ(right.get(), 1);
}

CONFORMANCE(AGuardThatThrowsRejects) {
  const Sides sides = make(move_one().guard(sink, [](const Atomic<int>&) -> bool { throw Jam{}; }));
  EXPECT_EQ(thrown_by_move<Rejected>(sides).reason(), Rejected::Reason::error);
}

CONFORMANCE(AnEntryDeadlineNamesTheMissingRoleAndTheNextRunWorks) {
  const Sides sides = make(pair(idle, idle));
  std::string why;
  // On a busy machine etcd may answer too late, and then the message rightly says that instead.
  for (auto patience = 5ms; why.empty() || (why.ends_with("its enrolment") && patience < 1min);
       patience *= 4)
    why = message_from<Rejected>([&] { sides.giving.play(giver, {.entry_deadline = patience}); });
  EXPECT_THAT(why, HasSubstr(R"(no player came for "taker")"));
  EXPECT_EQ(play_both(sides), "normal");
}

CONFORMANCE(WhenAPlayerGivesUpOnAGuardTheOthersKeepTheirPlaces) {
  Semaphore refused{false};
  const Sides sides = make(move_one().guard(source, [&](const Atomic<int>& count) {
    return is_positive(count) || (refused.release(), false);
  }));
  Atomic<int> full{1};
  together({[&] { sides.taking.play(sink, right); },
            [&] {
              while (!refused.try_acquire())
                EXPECT_THROW(sides.giving.play(source, left, {.entry_deadline = 20ms}), Rejected);
              sides.giving.play(source, full);
            }});
  EXPECT_EQ(right.get(), 1);
}

CONFORMANCE(AZeroDeadlineStillJoinsAPlayerWhoIsWaiting) {
  const Sides sides = make(move_one().guard(sink, is_zero));
  together({[&] { sides.giving.play(source, left); },
            [&] {
              for (; right.get() == 0; sleep_for(1ms)) {
                try {
                  sides.taking.play(sink, right, {.entry_deadline = 0s});
                } catch (const Rejected& rejected) {
                  EXPECT_EQ(rejected.reason(), Rejected::Reason::deadline);
                }
              }
            }});
  EXPECT_EQ(left.get(), -1);
}

CONFORMANCE(AnAlertedPlayerLeavesTheQueue) {
  const Sides sides = make(pair(idle, idle));
  troupe::Runtime runtime;
  const troupe::Player player =
      runtime.spawn("giver", [&] { EXPECT_THROW(sides.giving.play(giver), troupe::Alerted); });
  runtime.wait_until_idle();
  player.alert();
  player.join();
  EXPECT_EQ(outcome_of(sides.taking, taker, {.entry_deadline = 5ms}), "rejected");
}

CONFORMANCE(AChannelDeliversInOrderAndIsEmptiedBetweenStages) {
  const auto give = [](Act& act) {
    for (int i = 0; i <= 5; ++i) act.send(number, i);
    throw Jam{};
  };
  const auto take = [](Act& act) {
    const troupe::Shield shield;
    for (int i = 0; i < 5; ++i) EXPECT_EQ(act.receive(number), i);
  };
  EXPECT_EQ(play_both(make(pair(give, take).on<Jam>(both("h", send_one, receive_one)), number)),
            "recovered by h");
}

CONFORMANCE(AnUnhandledFaultInterruptsTheOtherRoleAndUndoesBoth) {
  const auto aborted = thrown<troupe::Aborted>(
      make(pair(then(add_to(left), stay), then(add_to(right), raise<Jam>))));
  EXPECT_TRUE(aborted.is<Jam>());
  EXPECT_TRUE(aborted.is<DeviceFault>());
  EXPECT_STREQ(aborted.what(), R"(handover aborted on "jam" (role "taker": device fault))");
  EXPECT_EQ(left.get() + right.get(), 0);
}

CONFORMANCE(ARoleThatHasFinishedTakesPartInRecoveryAndItsEffectsCanBeUndone) {
  Semaphore finishing{false};
  const auto give = [&](Act& act) { add_to(left)(act), finishing.release(); };
  const auto take = [&](Act&) { finishing.acquire(), throw Slip{}; };
  EXPECT_EQ(play_both(make(
                pair(give, take).on<DeviceFault>(both("h", add_to(left, 10)).rollback_first()))),
            "recovered by h");
  EXPECT_EQ(left.get(), 10);
}

CONFORMANCE(ASwallowedInterruptionIsThrownAgain) {
  const auto swallow = [](Act&) {
    EXPECT_THROW(wait_to_be_interrupted(), troupe::Interrupted);
    EXPECT_THROW(troupe::checkpoint(), troupe::Interrupted);
  };
  EXPECT_EQ(play_both(make(pair(swallow, raise<Jam>))), "aborted on jam");
}

CONFORMANCE(ConcurrentFaultsMeetAtTheirAncestorWithEveryOriginal) {
  const auto look = [](Act& act) {
    EXPECT_THAT(summary(act.cause().originals()), ElementsAre("giver: jam", "taker: slip"));
  };
  EXPECT_EQ(play_both(make(pair(raise<Jam>, raise<Slip>)
                               .on<Jam>(both("one"))
                               .on<DeviceFault>(both("both", look, look)))),
            "recovered by both");
}

CONFORMANCE(ACombinationOrAFunctionDecidesInstead) {
  EXPECT_EQ(play_both(make(pair(raise<Jam>, raise<Slip>)
                               .exceptions(faults().combine("blank_lost", {"jam", "slip"})))),
            "aborted on blank_lost");
  EXPECT_EQ(
      play_both(make(pair(raise<Jam>, stay, "other").exceptions(faults().resolve_with([](auto) {
        return "power_cut";
      })))),
      "aborted on power_cut");
}

CONFORMANCE(ForwardRecoveryKeepsTheEffectsAndHandlersChain) {
  const troupe::Handler first =
      both("first", stay, raise<Slip>).on<Slip>(both("second", add_to(left), add_to(right)));
  EXPECT_EQ(
      play_both(make(
          pair(then(add_to(left), raise<Jam>), stay).on<Jam>(first).on<Slip>(both("sibling")))),
      "recovered by second");
  EXPECT_EQ(left.get(), 2);
  EXPECT_EQ(right.get(), 1);
}

CONFORMANCE(AFalseAssertionUndoesEveryRole) {
  EXPECT_TRUE(thrown_by_move<troupe::Aborted>(make(move_one().assertion(sink, is_zero)))
                  .is<troupe::AssertionFailed>());
  EXPECT_TRUE(is_zero(left) && is_zero(right));
}

CONFORMANCE(ARetryRunsTheBodyAgainAndIsBounded) {
  const auto flaky = [&](Act& act) {
    add_to(left)(act);
    if (act.attempt() < 3) throw Jam{};
  };
  const auto with = [&](const std::string& name, unsigned times) {
    return play_both(
        make(pair(flaky, idle, name)
                 .on<Jam>(both("again").rollback_first().retry({.times = times, .backoff = 1ms}))));
  };
  EXPECT_EQ(with("short", 1), "aborted on jam");
  EXPECT_EQ(with("long", 2), "recovered by again");
  EXPECT_EQ(left.get(), 1);
}

CONFORMANCE(CompensationsRunNewestFirstAndOneThatThrowsFailsTheRun) {
  const CapturedLog quiet;
  const auto give = [&](Act& act) {
    undone_by(note("first"))(act), send_one(act), act.receive(reply), undone_by(note("third"))(act);
    throw Jam{};
  };
  const auto take = [&](Act& act) {
    receive_one(act), undone_by(then(note("second"), raise<Slip>))(act), act.send(reply, 1),
        stay(act);
  };
  const auto failed = thrown<troupe::Failed>(make(pair(give, take), number, reply));
  EXPECT_THAT(journal.entries(), ElementsAre("third", "second", "first"));
  EXPECT_THAT(summary(failed.compensation_errors()), ElementsAre("taker: slip"));
}

CONFORMANCE_IN_REAL_TIME(ADeadlineRaisesTimeoutOnceAndStopsAToken) {
  const auto blocking = [](Act& act) {
    std::atomic<bool> stopped = false;
    const std::stop_callback callback{act.stop_token(),
                                      [&] { stopped = true, stopped.notify_one(); }};
    stopped.wait(false);
  };
  const auto aborted = thrown<troupe::Aborted>(make(pair(blocking, stay).deadline(20ms)));
  EXPECT_THAT(summary(aborted.cause().originals()), ElementsAre(": timeout"));
}

CONFORMANCE(AStopFromEitherSideInterruptsOnceAndForbidsARetry) {
  Semaphore playing{false};
  const Sides sides =
      make(pair(stay, [&](Act& act) {
             playing.release(), stay(act);
           }).on<troupe::Universal>(both("again").retry({.times = 3, .backoff = 0s})));
  EXPECT_FALSE(sides.taking.request_stop());
  EXPECT_EQ(play_both(sides, {[&] {
                        playing.acquire();
                        EXPECT_FALSE(sides.taking.request_stop("another key"));
                        EXPECT_TRUE(sides.taking.request_stop());
                        sides.giving.request_stop();
                      }}),
            "aborted on stopped");
}

CONFORMANCE(DestroyingAPlayersRuntimeAbortsItsRun) {
  Semaphore playing{false};
  const Sides sides =
      make(pair([&](Act& act) { add_to(left)(act), playing.release(), stay(act); }, stay)
               .on<troupe::Universal>(both("h")));
  together({[&] { EXPECT_EQ(outcome_of(sides.taking, taker), "aborted on player_lost"); },
            [&] {
              troupe::Runtime runtime;
              runtime.spawn("giver",
                            [&] { EXPECT_THROW(sides.giving.play(giver), troupe::Aborted); });
              playing.acquire();
            }});
  EXPECT_EQ(left.get(), 0);
}

CONFORMANCE(RolesThatWaitForEachOtherAreADeadlockEvenIfShielded) {
  const auto shielded = [](Act& act) {
    const troupe::Shield shield;
    receive_one(act);
  };
  const auto aborted = thrown<troupe::Aborted>(make(pair(shielded, receive_one), number));
  EXPECT_TRUE(aborted.is<troupe::Deadlock>());
  EXPECT_THAT(aborted.what(), HasSubstr(R"(a message on the channel "number")"));
}

CONFORMANCE(ANestedEntryThatNobodyCanCompleteIsADeadlockUnlessItHasADeadline) {
  const Sides inner = make(pair(idle, idle, "inner"));
  EXPECT_EQ(play_both(make(pair(enter(inner.giving, giver), idle))), "aborted on deadlock");
  const auto briefly = [&](Act&) {
    EXPECT_THAT(message_from<Rejected>([&] { inner.giving.play(giver, {.entry_deadline = 1ms}); }),
                HasSubstr(R"(no player came for "taker")"));
  };
  EXPECT_EQ(play_both(make(pair(briefly, idle, "patient"))), "normal");
}

CONFORMANCE(ANestedRunPassesItsEffectsAndCompensationsToItsParent) {
  const Sides inner =
      make(pair(then(add_to(left), send_one),
                then(receive_one, [&](Act& act) { act.on_undo([&] { journal.add("undone"); }); }),
                "inner"),
           number);
  EXPECT_EQ(play_both(make(nest(make(nest(inner, "middle"))))), "normal");
  EXPECT_EQ(play_both(make(pair(then(enter(inner.giving, giver), raise<Jam>),
                                enter(inner.taking, taker), "faulty"))),
            "aborted on jam");
  EXPECT_EQ(left.get(), 1);
  EXPECT_THAT(journal.entries(), ElementsAre("undone"));
}

CONFORMANCE(ANestedRunHasItsOwnGuards) {
  const Sides inner = make(move_one().guard(source, is_positive).precondition(sink, is_zero));
  const auto give = [&](Act&) {
    left.set(2);
    inner.giving.play(source, left);
    EXPECT_THROW(inner.giving.play(source, left), Rejected);
  };
  const auto take = [&](Act&) {
    inner.taking.play(sink, right);
    EXPECT_THROW(inner.taking.play(sink, right), Rejected);
  };
  EXPECT_EQ(play_both(make(pair(give, take))), "normal");
  EXPECT_EQ(left.get() * right.get(), 1);
}

CONFORMANCE(AnAbortedNestedRunUndoesOnlyItselfAndMayBeCaught) {
  const Sides inner = make(pair(then(add_to(left, 10), raise<Jam>), stay, "inner"));
  const auto give = [&](Act& act) {
    add_to(left)(act);
    EXPECT_EQ(outcome_of(inner.giving, giver), "aborted on jam");
  };
  EXPECT_EQ(
      play_both(make(
          pair(give, [&](Act&) { EXPECT_EQ(outcome_of(inner.taking, taker), "aborted on jam"); }))),
      "normal");
  EXPECT_EQ(left.get(), 1);
}

CONFORMANCE(ANestedSignalIsRaisedAsItsResolvedExceptionWithItsOriginals) {
  const auto aborted =
      thrown<troupe::Aborted>(make(nest(make(pair(raise<Jam>, raise<Slip>, "inner")))));
  EXPECT_EQ(aborted.cause().exception(), "device");
  ASSERT_THAT(summary(aborted.cause().originals()), ElementsAre("giver: jam", "taker: slip"));
  EXPECT_TRUE(aborted.cause().originals()[0].is<Jam>());
}

CONFORMANCE(InterruptingAStageAbortsItsNestedRunsWithoutTheirHandlers) {
  Semaphore inside{false};
  const auto give = [&](Act& act) { undone_by(note("inner"))(act), inside.release(), stay(act); };
  const Sides inner =
      make(pair(give, stay, "inner").on<troupe::Universal>(both("never", note("inner handler"))));
  const Sides outer = make(nest(inner).on<troupe::Stopped>(both("h", note("outer handler"))));
  EXPECT_EQ(play_both(outer, {[&] { inside.acquire(), outer.giving.request_stop(); }}),
            "recovered by h");
  EXPECT_THAT(journal.entries(), ElementsAre("inner", "outer handler"));
}

CONFORMANCE(ANestedFailureMakesItsParentFail) {
  const CapturedLog quiet;
  EXPECT_EQ(
      play_both(make(nest(make(pair(then(undone_by(raise<Slip>), raise<Jam>), stay, "inner"))))),
      "failed on jam");
}

CONFORMANCE(SubatomicObjectsCommitAndAbortWithTheRun) {
  troupe::Counter counter{0};
  const Body count = [&](Act&) { counter.add(1); };
  EXPECT_EQ(play_both(make(pair(count, idle))), "normal");
  EXPECT_EQ(play_both(make(pair(count, raise<Jam>, "faulty"))), "aborted on jam");
  EXPECT_EQ(counter.value(), 1);
}

CONFORMANCE(ANestedGuardThatOnlyItsBlockedParentCouldOpenIsADeadlock) {
  const Sides inner = make(move_one().guard(source, is_positive));
  const Body give = [&](Act&) { left.set(0), inner.giving.play(source, left); };
  const Body take = [&](Act&) { inner.taking.play(sink, right); };
  const auto shielded = [](const Body& body) {
    return [body](Act& act) {
      const troupe::Shield shield;
      body(act);
    };
  };
  EXPECT_EQ(play_both(make(pair(give, take))), "aborted on deadlock");
  EXPECT_EQ(play_both(make(pair(shielded(give), shielded(take), "shielded"))),
            "aborted on deadlock");
}

CONFORMANCE(ASignalThatItsOwnTreeCannotNameFindsItsPlaceInTheEnclosingOne) {
  const auto with = [&](const std::string& name, const Body& take) {
    return play_both(make(nest(
        make(troupe::define("bare " + name).role(giver, raise<Jam>).role(taker, take)), name)));
  };
  EXPECT_EQ(with("one", stay), "aborted on jam");
  EXPECT_EQ(with("two", raise<Slip>), "aborted on device");
}

CONFORMANCE(WhatAResolverThrowsIsKept) {
  const auto aborted = thrown<troupe::Aborted>(
      make(pair(raise<Jam>, stay).exceptions(faults().resolve_with([](auto) -> std::string {
        throw Slip{};
      }))));
  EXPECT_THAT(summary(aborted.cause().raised()), ElementsAre("giver: jam", ": universal"));
}

CONFORMANCE_IN_REAL_TIME(TheWatchdogNamesARoleThatIgnoresAnInterruption) {
  const CapturedLog quiet;
  Semaphore named{false};
  const troupe::Watchdog watchdog{
      50ms, [&](const troupe::StuckRole& stuck) { journal.add(stuck.role), named.release(); }};
  const auto stubborn = [&](Act&) {
    const troupe::Shield shield;
    named.acquire();
  };
  EXPECT_EQ(play_both(make(pair(raise<Jam>, stubborn))), "aborted on jam");
  EXPECT_THAT(journal.entries(), ElementsAre("taker"));
}

CONFORMANCE_IN_REAL_TIME(CancellingAnAsynchronousPlayStopsItsRun) {
  Semaphore playing{false};
  const Sides sides = make(pair([&](Act& act) { playing.release(), stay(act); }, stay));
  boost::asio::cancellation_signal signal;
  troupe::Runtime runtime;
  troupe::async_play(
      runtime, sides.giving, giver,
      boost::asio::bind_cancellation_slot(
          signal.slot(), [](const std::exception_ptr& error, const auto&) { EXPECT_TRUE(error); }));
  together({[&] { EXPECT_EQ(outcome_of(sides.taking, taker), "aborted on stopped"); },
            [&] { playing.acquire(), signal.emit(boost::asio::cancellation_type::terminal); }});
}

CONFORMANCE_IN_REAL_TIME(CancellingAnAsynchronousPlayAsItIsAdmittedRaisesOnlyStopped) {
  Semaphore guarding{false};
  Semaphore cancelled{false};
  bool first = true;
  const auto hold_the_door = [&] {
    const troupe::Shield shield;
    if (std::exchange(first, false)) guarding.release(), cancelled.acquire();
    return true;
  };
  const Sides sides = make(pair(stay, stay).guard(taker, hold_the_door));
  boost::asio::cancellation_signal signal;
  troupe::Runtime runtime;
  runtime.spawn("taker", [&] { outcome_of(sides.taking, taker); });
  auto result = troupe::async_play(
      runtime, sides.giving, giver,
      boost::asio::bind_cancellation_slot(signal.slot(), boost::asio::use_future));
  guarding.acquire();
  signal.emit(boost::asio::cancellation_type::terminal);
  cancelled.release();
  try {
    result.get();
    ADD_FAILURE() << "the run has committed";
  } catch (const troupe::Aborted& aborted) {
    EXPECT_EQ(aborted.cause().exception(), "stopped");
  } catch (const boost::system::system_error& withdrawn) {
    EXPECT_EQ(withdrawn.code(), boost::asio::error::operation_aborted);
  }
}

CONFORMANCE(AResolverKnowsTheTypeOfAFaultWhereverItWasRaised) {
  const auto by_type = [](std::span<const troupe::Raised> raised) {
    const bool as_raised = raised[0].is<Jam>() && raised[0].is<DeviceFault>() &&
                           !raised[0].is<Slip>() && raised[1].is<PowerCut>();
    EXPECT_TRUE(as_raised);
    return as_raised ? "blank_lost" : "universal";
  };
  EXPECT_EQ(
      play_both(make(pair(raise<Jam>, raise<PowerCut>).exceptions(faults().resolve_with(by_type)))),
      "aborted on blank_lost");
}

CONFORMANCE(AnExceptionWithACodecIsWholeInEveryRole) {
  const auto look = [](Act& act) {
    const std::exception_ptr error = act.cause().originals()[0].error;
    EXPECT_EQ(thrown_by<Overload>([&] { std::rethrow_exception(error); }).newtons, 750);
  };
  const auto overload = [](Act&) { throw Overload{750}; };
  EXPECT_EQ(play_both(make(pair(overload, stay)
                               .exceptions(faults().add<Overload, DeviceFault>("overload"))
                               .on<DeviceFault>(both("h", look, look)))),
            "recovered by h");
}

CONFORMANCE(ASignalThatOnlyAnotherRolePassesOnFindsItsPlaceInTheEnclosingTree) {
  const Sides inner = make(troupe::define("bare").role(giver, raise<Jam>).role(taker, stay));
  const auto swallow = [&](Act&) {
    EXPECT_EQ(outcome_of(inner.giving, giver), "aborted on universal");
  };
  EXPECT_EQ(play_both(make(pair(swallow, enter(inner.taking, taker)).on<Jam>(both("h")))),
            "recovered by h");
}

CONFORMANCE(OfTwoAssertionsThatFailTheFirstIsRaised) {
  const auto never_holds = [] { return false; };
  const auto slips = []() -> bool { throw Slip{}; };
  EXPECT_EQ(play_both(make(pair(idle, idle).assertion(taker, never_holds).assertion(giver, slips))),
            "aborted on assertion_failed");
  EXPECT_EQ(play_both(make(
                pair(idle, idle, "other").assertion(taker, slips).assertion(giver, never_holds))),
            "aborted on slip");
}

CONFORMANCE(OfTwoGuardsThatObjectTheFirstDecides) {
  const auto throws = [](const Atomic<int>& count) -> bool {
    if (count.get() == 0) throw Jam{};
    return true;
  };
  Semaphore refused{false};
  const auto waits = [&](const Atomic<int>& count) {
    if (is_positive(count)) return true;
    refused.release();
    return false;
  };
  const Program open_both = [&] {
    refused.acquire();
    left.set(1);
    right.set(1);
  };
  move(make(move_one().guard(sink, waits).guard(source, throws)), {open_both});
  EXPECT_EQ(right.get(), 2);
}

CONFORMANCE(ARolePlaysAnInteractionOfItsOwnThatWasNeverBound) {
  const troupe::Role<> alone{"alone"};
  const troupe::Channel<std::unique_ptr<int>> unstorable{"unstorable"};
  const auto work = [&](Act& act) {
    act.on_undo([this] { journal.add("undone"); });
    act.send(unstorable, std::make_unique<int>(1));
    add_to(act.key() == "left" ? left : right, *act.receive(unstorable))(act);
  };
  const Interaction own =
      troupe::define("own").role(alone, work).assertion([](const Cast&) { return true; }).build();
  const auto play_own = [&](const char* key) {
    return [&, key](Act&) { own.play(alone, {.key = key}); };
  };
  EXPECT_EQ(play_both(make(pair(play_own("left"), play_own("right")))), "normal");
  EXPECT_EQ(play_both(make(pair(then(play_own("left"), raise<Jam>), stay, "faulty"))),
            "aborted on jam");
  EXPECT_EQ(std::pair(left.get(), right.get()), std::pair(1, 1));
  EXPECT_THAT(journal.entries(), ElementsAre("undone"));
}

CONFORMANCE(ABystanderStopsARunAndOneThatIsNestedInAnother) {
  Semaphore playing{false};
  const auto give = [&](Act& act) {
    playing.release();
    stay(act);
  };
  const Sides inner = make(pair(give, stay, "inner"));
  const Program stop = [&] {
    playing.acquire();
    // The bystander's node may have yet to hear that the run has started.
    while (!inner.bystanding.request_stop()) sleep_for(1ms);
  };
  EXPECT_EQ(play_both(inner, {stop}), "aborted on stopped");
  const Sides outer = make(nest(inner));
  EXPECT_EQ(play_both(outer, {stop}), "aborted on stopped");
}

CONFORMANCE(ARoleThatIsAlertedOutOfAReceiveIsNoPartOfADeadlock) {
  std::optional<troupe::Player> receiver;
  Semaphore known{false};
  const auto give = [&](Act& act) {
    known.acquire();
    sleep_for(5ms);
    if (receiver) receiver->alert();
    receive_one(act);
  };
  const auto take = [&](Act& act) {
    receiver = troupe::this_player();
    known.release();
    EXPECT_THROW(act.receive(reply), troupe::Alerted);
    send_one(act);
  };
  EXPECT_EQ(play_both(make(pair(give, take), number, reply)), "normal");
}

CONFORMANCE(ARoleThatWaitsForTheLockOfItsBlockedPartnerIsADeadlockAtOnce) {
  const troupe::Role<> helper{"helper"};
  Semaphore held{false};
  const auto hold = [&](Act& act) {
    troupe::atomically([&] {
      left.set(1);
      held.release();
      act.receive(number);
    });
  };
  const auto want = [&](Act&) {
    held.acquire();
    left.set(2);
  };
  const Sides sides = make(pair(hold, idle).role(helper, want), number);
  const Program help = [&] {
    EXPECT_THAT(message_from<troupe::Aborted>([&] { sides.giving.play(helper); }),
                HasSubstr(R"(role "taker" waits for the other)"));
  };
  EXPECT_EQ(play_both(sides, {help}), "aborted on deadlock");
}

// The giver may begin to wait before the machine has heard that its role has stopped.
CONFORMANCE(ACycleThroughTheMutexOfAFinishedRoleIsADeadlock) {
  troupe::Mutex bus;
  Semaphore holds_bus{false};
  Semaphore holds_right{false};
  const auto take = [&](Act& act) {
    holds_right.acquire();
    add_to(right)(act);
  };
  const Sides sides = make(pair(idle, take));
  const auto give_holding_bus = [&] {
    const std::lock_guard guard{bus};
    holds_bus.release();
    EXPECT_EQ(outcome_of(sides.giving, giver), "aborted on deadlock");
  };
  const auto write_then_lock = [&] {
    right.set(2);
    holds_bus.acquire();
    holds_right.release();
    const std::lock_guard guard{bus};
  };
  together({give_holding_bus, [&] { outcome_of(sides.taking, taker); },
            [&] { troupe::atomically(write_then_lock); }});
  EXPECT_EQ(right.get(), 2);
}

CONFORMANCE(ObserversHearOfEveryRoleAndOfTheOutcome) {
  const auto metrics = std::make_shared<troupe::Metrics>();
  const troupe::Observation observation{metrics};
  EXPECT_EQ(play_both(make(pair(raise<Jam>, raise<Slip>).on<DeviceFault>(both("h")))),
            "recovered by h");
  const troupe::InteractionMetrics seen = metrics->snapshot().at("handover");
  EXPECT_GE(seen.recovered, 1U);  // Each node that has a player tells of the run.
  EXPECT_EQ(seen.resolved.at("device"), seen.recovered);
  EXPECT_EQ(seen.waiting.count, 2U);
}

}  // namespace
}  // namespace support::conformance
