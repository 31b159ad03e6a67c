// Nested runs, in one process and across nodes.

#include "cluster/conformance.hpp"
#include "support/captured_log.hpp"

namespace support::conformance {
namespace {

using testing::ElementsAre;
using troupe::Rejected;
using troupe::Semaphore;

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

CONFORMANCE(ASignalThatItsOwnTreeCannotNameFindsItsPlaceInTheEnclosingOne) {
  const auto with = [&](const std::string& name, const Body& take) {
    return play_both(make(nest(
        make(troupe::define("bare " + name).role(giver, raise<Jam>).role(taker, take)), name)));
  };
  EXPECT_EQ(with("one", stay), "aborted on jam");
  EXPECT_EQ(with("two", raise<Slip>), "aborted on device");
}

CONFORMANCE(ASignalThatOnlyAnotherRolePassesOnFindsItsPlaceInTheEnclosingTree) {
  const Sides inner = make(troupe::define("bare").role(giver, raise<Jam>).role(taker, stay));
  const auto swallow = [&](Act&) {
    EXPECT_EQ(outcome_of(inner.giving, giver), "aborted on universal");
  };
  EXPECT_EQ(play_both(make(pair(swallow, enter(inner.taking, taker)).on<Jam>(both("h")))),
            "recovered by h");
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

}  // namespace
}  // namespace support::conformance
