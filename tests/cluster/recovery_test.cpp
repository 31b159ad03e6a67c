// Raising, resolution, handlers and undoing, in one process and across nodes.

#include "cluster/conformance.hpp"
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
using troupe::Semaphore;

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

CONFORMANCE(WhatAResolverThrowsIsKept) {
  const auto aborted = thrown<troupe::Aborted>(
      make(pair(raise<Jam>, stay).exceptions(faults().resolve_with([](auto) -> std::string {
        throw Slip{};
      }))));
  EXPECT_THAT(summary(aborted.cause().raised()), ElementsAre("giver: jam", ": universal"));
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

CONFORMANCE(OfTwoAssertionsThatFailTheFirstIsRaised) {
  const auto never_holds = [] { return false; };
  const auto slips = []() -> bool { throw Slip{}; };
  EXPECT_EQ(play_both(make(pair(idle, idle).assertion(taker, never_holds).assertion(giver, slips))),
            "aborted on assertion_failed");
  EXPECT_EQ(play_both(make(
                pair(idle, idle, "other").assertion(taker, slips).assertion(giver, never_holds))),
            "aborted on slip");
}

}  // namespace
}  // namespace support::conformance
