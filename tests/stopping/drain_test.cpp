#include "support/diary.hpp"

namespace {

using namespace support;
using testing::ElementsAre;

// Two players that play the interaction again and again, and a third outside any run.
struct Service {
  explicit Service(const troupe::Definition& definition) : interaction{definition.build()} {
    for (const troupe::Role<>& role : {giver, taker}) {
      runtime.spawn("device", [this, role] {
        for (;;) {
          const std::string outcome = outcome_of(interaction, role);
          if (role.name() == "giver") diary.note(outcome);
        }
      });
    }
    runtime.spawn("scan", [this] {
      const OnExit note_end{[this] { scan_ended = elapsed(); }};
      wait_to_be_interrupted();
    });
  }

  const Interaction interaction;
  Diary diary;
  std::chrono::nanoseconds scan_ended{};
  troupe::Runtime runtime;
};

TEST(Drain, LetsRunsFinishStartsNoMoreAndOnlyThenEndsTheOtherPlayers) {
  simulated([] {
    Service service{pair(lasting(2s), idle)};
    sleep_for(3s);
    EXPECT_TRUE(service.runtime.drain(5s));
    EXPECT_THAT(service.diary.entries(), ElementsAre("2s normal", "4s normal"));
    EXPECT_THAT(service.scan_ended, testing::AllOf(testing::Ge(4s), testing::Le(4020ms)));
    EXPECT_FALSE(service.runtime.has_players());
  });
}

TEST(Drain, StopsWhatOutlastsTheGraceAndLetsItsHandlerRun) {
  simulated(
      [] {
        Service service{pair(stay, stay).on<troupe::Stopped>(both("cool down", lasting(1s)))};
        sleep_for(1s);
        EXPECT_FALSE(service.runtime.drain(5s));
        EXPECT_THAT(service.diary.entries(), ElementsAre("7s recovered by cool down"));
      },
      10);
}

TEST(Drain, UndoesARunWhoseHandlerOutlastsTheGraceToo) {
  simulated(
      [] {
        Service service{pair(stay, stay).on<troupe::Universal>(both("ask", stay))};
        sleep_for(1s);
        EXPECT_FALSE(service.runtime.drain(5s));
        EXPECT_THAT(service.diary.entries(), ElementsAre("11s aborted on player_lost"));
      },
      10);
}

TEST(Drain, EndsAWaitToEnterAtOnce) {
  simulated([] {
    const troupe::Input<bool> never_ready{"never ready"};
    Service service{pair(idle, idle).guard([&](const Cast&) { return never_ready.get(); })};
    sleep_for(1s);
    EXPECT_TRUE(service.runtime.drain(1h));
    EXPECT_LT(elapsed(), 2s);
  });
}

TEST(Drain, EndsWheneverItComes) {
  for_every_schedule([] {
    Service service{pair(lasting(2ms), idle)};
    insist(service.runtime.drain(1s), "no run has to be stopped");
    insist(service.diary.entries().size() <= 1, "no second run starts");
  });
  REQUIRE_FIBERS();
  for (int time = 0; time < 20; ++time) {
    Service service{pair([](Act&) { troupe::yield(); }, idle)};
    EXPECT_TRUE(service.runtime.drain(1h));
  }
}

TEST(Drain, IsRefusedToTheRuntimesOwnPlayer) {
  simulated([] {
    troupe::Runtime runtime;
    EXPECT_THROW(runtime.spawn("own", [&] { runtime.drain(1s); }).join(), troupe::UsageError);
  });
}

}  // namespace
