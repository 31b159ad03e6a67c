#include "support/diary.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::Rejected;
using troupe::StopSwitch;
using troupe::UsageError;

TEST(StopSwitch, RejectsPlayersWithItsReasonUntilItIsReset) {
  everywhere([] {
    const StopSwitch door{"guard door"};
    const Interaction fill = pair(idle, idle).stopped_by(door).build();
    door.trip("opened");
    const auto rejected = thrown_by<Rejected>([&] { fill.play(giver); });
    EXPECT_EQ(rejected.reason(), Rejected::Reason::stopped);
    EXPECT_STREQ(rejected.what(), R"(handover: the stop switch "guard door" was tripped: opened)");
    EXPECT_EQ(play_both(fill), "rejected");
    EXPECT_TRUE(StopSwitch{door}.tripped());
    door.reset();
    EXPECT_FALSE(door.tripped());
    EXPECT_EQ(door.reason(), "opened");
    EXPECT_EQ(play_both(fill), "normal");
  });
}

TEST(StopSwitch, RejectsThoseWhoWereWaitingEvenIfItIsResetAtOnce) {
  simulated([] {
    const StopSwitch door{"door"};
    const troupe::Input<bool> ready{"ready"};
    const Interaction fill =
        pair(idle, idle).guard([&](const Cast&) { return ready.get(); }).stopped_by(door).build();
    const auto wait_in_vain = [&] { EXPECT_EQ(outcome_of(fill, giver), "rejected"); };
    const auto blip = [&] {
      door.trip();
      door.reset();
    };
    EXPECT_EQ(play_both(fill, {wait_in_vain, at(1s, blip)}), "rejected");
    EXPECT_EQ(elapsed(), 1s);
  });
}

TEST(StopSwitch, ReachesAGuardThatWaitsForALock) {
  simulated([] {
    const StopSwitch door{"door"};
    Atomic<int> parts{0};
    const Interaction fill = troupe::define("fill")
                                 .guard([&](const Cast&) { return parts.get() > 0; })
                                 .role(giver, idle)
                                 .stopped_by(door)
                                 .build();
    const auto keep_locked = [&] {
      parts.set(1);
      sleep_for(1h);
    };
    const auto enter_late = [&] {
      EXPECT_EQ(outcome_of(fill, giver), "rejected");
      EXPECT_EQ(elapsed(), 2s);
    };
    together({[&] { troupe::atomically(keep_locked); }, at(1s, enter_late),
              at(2s, [&] { door.trip(); })});
  });
}

TEST(StopSwitch, WinsOverEveryFaultAndResolverAndKeepsTheOriginals) {
  everywhere([] {
    const StopSwitch door{"door"};
    const auto trip_and_jam = [&](Act&) {
      door.trip("opened");
      throw Jam{};
    };
    const auto brake = [](Act& act) {
      EXPECT_EQ(act.cause().exception(), "stopped");
      EXPECT_THAT(summary(act.cause().originals()), ElementsAre("giver: jam", ": stopped"));
    };
    const auto never_asked = [](std::span<const troupe::Raised>) -> std::string {
      ADD_FAILURE() << "the resolver was asked";
      return "jam";
    };
    const Interaction fill = pair(trip_and_jam, stay)
                                 .exceptions(faults().resolve_with(never_asked))
                                 .on<troupe::Universal>(both("ask the operator"))
                                 .on<troupe::Stopped>(both("on request"))
                                 .stopped_by(door, both("brake", brake))
                                 .build();
    EXPECT_EQ(play_both(fill), "recovered by brake");
  });
}

TEST(StopSwitch, WithNoHandlerAbortsAndUndoes) {
  simulated([] {
    const StopSwitch door{"door"};
    Diary diary;
    const Interaction fill = pair(diary.owing("undone", stay), idle)
                                 .on<troupe::Universal>(both("anything"))
                                 .stopped_by(door)
                                 .build();
    EXPECT_EQ(play_both(fill, {at(1s, [&] { door.trip(); })}), "aborted on stopped");
    EXPECT_THAT(diary.entries(), ElementsAre("1s undone"));
  });
}

TEST(StopSwitch, EndsAnotherHandlerARollbackOrAPauseAndNothingIsRetried) {
  for (const auto time : {500ms, 1500ms, 2500ms}) {
    simulated([time] {
      const StopSwitch door{"door"};
      int attempts = 0;
      const auto jam = [&](Act& act) {
        ++attempts;
        act.on_undo([] { sleep_for(1s); });
        throw Jam{};
      };
      const Interaction fill =
          pair(jam, idle)
              .on<Jam>(both("again", lasting(1s)).rollback_first().retry({.backoff = 1s}))
              .stopped_by(door, both("brake"))
              .build();
      EXPECT_EQ(play_both(fill, {at(time, [&] { door.trip(); })}), "recovered by brake");
      EXPECT_EQ(attempts, 1);
      EXPECT_EQ(elapsed(), std::max(time, 1000ms));  // A compensation is not cut short.
    });
  }
}

TEST(StopSwitch, LetsItsOwnHandlerBeAndWhatThatPlays) {
  simulated([] {
    const StopSwitch door{"door"};
    const StopSwitch weaker{"end of shift"};
    const Interaction park =
        pair(lasting(2s), idle, "park").stopped_by(door).stopped_by(weaker).build();
    const Interaction fill =
        pair(stay, stay)
            .stopped_by(door, both("brake", enter(park, giver), enter(park, taker)))
            .stopped_by(weaker)
            .build();
    const auto trip_both = [&] {
      door.reset();
      door.trip();
      weaker.trip();
    };
    EXPECT_EQ(play_both(fill, {at(1s, [&] { door.trip(); }), at(2s, trip_both)}),
              "recovered by brake");
    EXPECT_EQ(elapsed(), 3s);
  });
}

TEST(StopSwitch, AStrongerOneInterruptsTheHandlerOfAWeaker) {
  simulated([] {
    const StopSwitch emergency{"emergency"};
    const StopSwitch stop{"stop"};
    Diary diary;
    const Interaction fill = pair(stay, stay)
                                 .stopped_by(emergency, both("cut power", diary.noting("cut")))
                                 .stopped_by(stop, both("slow down", stay, diary.noting("slowing")))
                                 .build();
    EXPECT_EQ(play_both(fill, {at(1s, [&] { stop.trip(); }), at(2s, [&] { emergency.trip(); })}),
              "recovered by cut power");
    EXPECT_THAT(diary.entries(), ElementsAre("1s slowing", "2s cut"));
  });
}

TEST(StopSwitch, AFaultInItsHandlerGoesToThatHandlersOwn) {
  simulated([] {
    const StopSwitch door{"door"};
    const Interaction fill =
        pair(stay, stay)
            .stopped_by(door, both("brake", raise<Slip>).on<Slip>(both("clamp")))
            .build();
    EXPECT_EQ(play_both(fill, {at(1s, [&] { door.trip(); })}), "recovered by clamp");
  });
}

TEST(StopSwitch, AbandonsANestedRunThatIsBoundToo) {
  simulated([] {
    const StopSwitch door{"door"};
    Diary diary;
    const Interaction inner = pair(diary.owing("undone", stay), stay, "inner")
                                  .stopped_by(door, both("inner brake", diary.noting("inner")))
                                  .build();
    const Interaction outer =
        around(inner).stopped_by(door, both("brake", diary.noting("braked"))).build();
    EXPECT_EQ(play_both(outer, {at(1s, [&] { door.trip(); })}), "recovered by brake");
    EXPECT_THAT(diary.entries(), ElementsAre("1s undone", "1s braked"));
  });
}

TEST(StopSwitch, CanBeWaitedFor) {
  simulated([] {
    const StopSwitch door{"door"};
    const Interaction clear =
        pair(idle, idle).guard([&](const Cast&) { return door.tripped(); }).build();
    const auto await_reset = [&] {
      troupe::wait_until([&] { return door.tripped(); });
      troupe::wait_until([&] { return !door.tripped(); });
      EXPECT_EQ(elapsed(), 2s);
    };
    EXPECT_EQ(play_both(clear,
                        {await_reset, at(1s, [&] { door.trip(); }), at(2s, [&] { door.reset(); })}),
              "normal");
  });
}

TEST(StopSwitch, ALoopThatIsRejectedDoesNotKeepItsWorkerFromTheReset) {
  REQUIRE_FIBERS();
  const StopSwitch door{"door"};
  const Interaction fill = troupe::define("fill").role(giver, idle).stopped_by(door).build();
  door.trip();
  troupe::Runtime runtime;
  int rejections = 0;
  const troupe::Player looper = runtime.spawn("looper", [&] {
    while (outcome_of(fill, giver) == "rejected") ++rejections;
  });
  runtime.spawn("resetter", [&] { door.reset(); }).join();
  looper.join();
  EXPECT_GT(rejections, 0);
}

TEST(StopSwitch, MisuseIsRefusedWithTheRemedy) {
  const StopSwitch door{"door", {.defer_compensations = true}};
  const auto refusal = [](const troupe::Definition& definition) {
    return message_from<UsageError>([&] { static_cast<void>(definition.build()); });
  };
  EXPECT_THAT(refusal(pair(idle, idle).stopped_by(door, both("brake").rollback_first())),
              HasSubstr("remove its rollback_first()"));
  EXPECT_THAT(refusal(pair(idle, idle).stopped_by(door, both("brake").on<Jam>(both("h").retry()))),
              HasSubstr("remove its retry()"));
  EXPECT_THAT(refusal(pair(idle, idle).stopped_by(door).stopped_by(door)),
              HasSubstr(R"(two switches named "door")"));
  EXPECT_THROW(StopSwitch{""}, UsageError);
}

}  // namespace
