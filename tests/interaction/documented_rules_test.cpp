// Rules that the manual states because a user would not guess them.

#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;

TEST(ChainedHandler, ThatSucceedsUnderARetryingOneEndsTheRunUnlessItRetriesToo) {
  everywhere([] {
    unsigned attempts = 0;
    const auto jam_once = [&](Act& act) {
      attempts = act.attempt();
      if (attempts == 1) throw Jam{};
    };
    const auto with = [&](const troupe::Handler& chained) {
      const troupe::Handler again = both("again", raise<Slip>).retry().on<Slip>(chained);
      return play_both(pair(jam_once, idle).on<Jam>(again).build());
    };
    EXPECT_EQ(with(both("mend")), "recovered by mend");
    EXPECT_EQ(attempts, 1U);
    EXPECT_EQ(with(both("mend").retry({.backoff = 1us})), "recovered by mend");
    EXPECT_EQ(attempts, 2U);
  });
}

TEST(Stop, RequestedDuringAHandlerGoesToThatHandlersHandlers) {
  simulated([] {
    const auto with = [](const troupe::Handler& mend) {
      const Interaction handover =
          pair(raise<Jam>, idle).on<Jam>(mend).on<troupe::Stopped>(both("beside")).build();
      const auto stop_later = [&] {
        sleep_for(1s);
        EXPECT_TRUE(handover.request_stop());
      };
      return play_both(handover, {stop_later});
    };
    EXPECT_EQ(with(both("mend", stay)), "aborted on stopped");
    EXPECT_EQ(with(both("mend", stay).on<troupe::Stopped>(both("own"))), "recovered by own");
  });
}

TEST(Compensation, ReadsTheLatestFaultOfItsRunAsItsCause) {
  everywhere([] {
    Journal causes;
    const auto give = [&](Act& act) {
      act.on_undo([&](Act& undoing) { causes.add(undoing.cause().exception()); });
      throw Jam{};
    };
    play_both(pair(give, idle).build());
    play_both(pair(give, idle).on<Jam>(both("back").rollback_first()).build());
    play_both(pair(give, idle).on<Jam>(both("slipping", raise<Slip>)).build());
    EXPECT_THAT(causes.entries(), ElementsAre("jam", "jam", "slip"));
  });
}

TEST(Stage, DropsWhatABodyReturns) {
  everywhere([] {
    const Interaction handover = troupe::define("handover")
                                     .role(giver, [](Act&) { return false; })
                                     .role(taker, [](Act&) { return Jam{}; })
                                     .build();
    EXPECT_EQ(play_both(handover), "normal");
  });
}

TEST(Nesting, ACombinationCountsAsTheClosestThingThatTheEnclosingTreeKnows) {
  simulated(
      [] {
        // The ancestor of the combination is not one of its base classes.
        const troupe::ExceptionTree inner_tree = troupe::ExceptionTree{}
                                                     .add<PowerCut>("power_cut")
                                                     .add<Jam>("jam")
                                                     .add<Slip>("slip")
                                                     .add<BlankLost, PowerCut>("blank_lost")
                                                     .combine<BlankLost, Jam, Slip>();
        const Interaction inner = pair(raise<Jam>, raise<Slip>).exceptions(inner_tree).build();
        troupe::ExceptionTree outer;
        const auto outcome = [&] { return play_both(around(inner).exceptions(outer).build()); };
        EXPECT_EQ(outcome(), "aborted on universal");
        outer.add("originals").add<Jam>("j").add<Slip>("s").combine("originals", {"j", "s"});
        EXPECT_EQ(outcome(), "aborted on originals");
        outer.add<PowerCut>("ancestor");
        EXPECT_EQ(outcome(), "aborted on ancestor");
        outer.add<DeviceFault>("base class");
        EXPECT_EQ(outcome(), "aborted on base class");
        outer.add<BlankLost>("same type");
        EXPECT_EQ(outcome(), "aborted on same type");
      },
      5);
}

}  // namespace
