#include "support/captured_log.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;

Body write_then_jam(Atomic<int>& object) {
  return [&](Act&) {
    object.update([](int& n) { ++n; });
    throw Jam{};
  };
}

Body expect_value(const Atomic<int>& object, int value) {
  return [&object, value](Act&) { EXPECT_EQ(object.get(), value); };
}

TEST(Handling, TheNearestHandlerRunsOnTheSamePlayersEvenOneThatHadFinished) {
  everywhere([] {
    std::string in_body;
    std::string in_handler;
    const auto note = [](std::string& name) {
      return [&name](Act&) { name = troupe::this_player().name(); };
    };
    const auto handover = pair(raise<Jam>, note(in_body))
                              .on<troupe::Universal>(both("far"))
                              .on<Slip>(both("beside"))
                              .on<DeviceFault>(both("near", idle, note(in_handler)));
    EXPECT_EQ(play_both(handover.build()), "recovered by near");
    EXPECT_EQ(in_handler, in_body);
  });
}

TEST(Handling, ForwardRecoverySeesAndCommitsTheEffectsSoFar) {
  everywhere([] {
    Atomic<int> blanks{0};
    play_both(
        pair(write_then_jam(blanks), stay).on<Jam>(both("h", expect_value(blanks, 1))).build());
    EXPECT_EQ(blanks.get(), 1);
  });
}

TEST(Handling, BackwardRecoverySeesTheStateOfEntryWhateverOutsidersWant) {
  simulated([] {
    Atomic<int> blanks{0};
    const auto give = [&](Act&) {
      blanks.set(1);
      sleep_for(2s);
      throw Jam{};
    };
    const auto mend = [&](Act&) {
      sleep_for(1s);
      EXPECT_EQ(blanks.update([](int& n) { return std::exchange(n, 5); }), 0);
    };
    play_both(pair(give, stay).on<Jam>(both("h", mend).rollback_first()).build(), {[&] {
                sleep_for(1s);
                blanks.update([](int& n) { n *= 10; });
              }});
    EXPECT_EQ(blanks.get(), 50);
  });
}

TEST(Handling, AHandlerMeetsItsOwnAssertionOrElseTheInteractions) {
  everywhere([] {
    const auto with = [](const troupe::Handler& handler) {
      return play_both(pair(raise<Jam>, stay)
                           .assertion([](const Cast&) { return false; })
                           .on<Jam>(handler)
                           .build());
    };
    EXPECT_EQ(with(both("h")), "aborted on assertion_failed");
    EXPECT_EQ(with(both("h").assertion([](const Cast&) { return true; })), "recovered by h");
  });
}

TEST(Handling, AHandlersExceptionsAreLookedUpOnlyAmongItsOwnHandlers) {
  everywhere([] {
    Atomic<int> blanks{0};
    const auto with = [&](const troupe::Handler& first) {
      return pair(write_then_jam(blanks), stay).on<Jam>(first).on<Slip>(both("sibling")).build();
    };
    const troupe::Handler slipping = both("first", raise<Slip>, stay);
    const auto aborted = thrown_at_both<troupe::Aborted>(with(slipping));
    ASSERT_EQ(aborted.history().size(), 2U);
    EXPECT_EQ(aborted.history()[0].exception(), "jam");
    EXPECT_THAT(aborted.what(), HasSubstr(R"(aborted in handler "first" on "slip")"));
    EXPECT_EQ(blanks.get(), 0);

    const auto second = both("second", expect_value(blanks, 0)).rollback_first();
    EXPECT_EQ(play_both(with(troupe::Handler{slipping}.on<DeviceFault>(second))),
              "recovered by second");
  });
}

TEST(Retry, RunsTheBodyAgainUntilItSucceeds) {
  everywhere([] {
    Atomic<int> blanks{0};
    const auto flaky = [&](Act& act) {
      blanks.update([](int& n) { ++n; });
      if (act.attempt() < 3) throw Jam{};
      EXPECT_TRUE(act.cause().is<Jam>());
    };
    const Interaction handover =
        pair(flaky, idle)
            .assertion([&](const Cast&) { return blanks.get() > 0; })
            .on<Jam>(both("again").rollback_first().retry({.times = 2, .backoff = 1us}))
            .build();
    EXPECT_EQ(play_both(handover), "recovered by again");
    EXPECT_EQ(play_both(handover), "recovered by again");
    EXPECT_EQ(blanks.get(), 2);
  });
}

TEST(Retry, IsSpacedAndBoundedAndThenEscalates) {
  simulated([] {
    std::vector<std::int64_t> attempts;
    const auto jam = [&](Act&) {
      attempts.push_back(elapsed() / 1s);
      throw Jam{};
    };
    auto handover = pair(jam, stay).deadline(1ms).on<Jam>(both("again").retry({3, 1s, 2}));
    EXPECT_EQ(play_both(handover.build()), "aborted on jam");
    EXPECT_THAT(attempts, ElementsAre(0, 1, 3, 7));
    EXPECT_EQ(play_both(handover.on<DeviceFault>(both("give up")).build()), "recovered by give up");
  });
}

TEST(Retry, ItsBackOffIsInterruptedByAStopWhichNeverCausesAnother) {
  simulated([] {
    int attempts = 0;
    const auto jam = [&](Act&) {
      ++attempts;
      throw Jam{};
    };
    const Interaction handover =
        pair(jam, stay).on<troupe::Universal>(both("again").retry({3, 1h})).build();
    EXPECT_EQ(play_both(handover, {[&] {
                          sleep_for(1s);
                          handover.request_stop();
                        }}),
              "aborted on stopped");
    EXPECT_EQ(attempts, 1);
    EXPECT_EQ(elapsed(), 1s);
  });
}

TEST(Retry, NeverFollowsAStopHoweverItIsDisguised) {
  simulated([] {
    const auto jam_on_stop = [](Act& act) {
      EXPECT_EQ(act.attempt(), 1U);
      EXPECT_THROW(stay(act), troupe::Interrupted);
      throw Jam{};
    };
    const auto again = both("again").retry();
    const Interaction direct = pair(jam_on_stop, stay).on<troupe::Universal>(again).build();
    const Interaction chained =
        pair(stay, stay).on<troupe::Stopped>(both("halt", raise<Jam>).on<Jam>(again)).build();
    const Interaction inner = pair(jam_on_stop, stay).build();
    const Interaction outer = around(inner).on<troupe::Universal>(again).build();
    const Interaction outer_of_chain = around(chained).on<troupe::Universal>(again).build();
    for (const auto& [played, stopped] :
         {std::pair{direct, direct}, std::pair{chained, chained}, std::pair{outer, inner},
          std::pair{outer_of_chain, chained}}) {
      EXPECT_THAT(play_both(played, {[target = stopped] {
                              sleep_for(1s);
                              EXPECT_TRUE(target.request_stop());
                            }}),
                  testing::StartsWith("aborted"));
    }
  });
}

// The roles take turns to register compensations 1 to 4; then the taker jams.
troupe::Definition registering(const std::function<void(int)>& compensate) {
  const troupe::Channel<int> to_giver{"to giver"};
  const troupe::Channel<int> to_taker{"to taker"};
  const auto add = [compensate](Act& act, int number) {
    act.on_undo([=, registrar = troupe::this_player()] {
      EXPECT_EQ(troupe::this_player().name(), registrar.name());
      troupe::yield();
      compensate(number);
    });
  };
  return pair(
      [=](Act& act) {
        add(act, 1);
        act.send(to_taker, 0);
        act.receive(to_giver);
        add(act, 3);
        act.send(to_taker, 0);
      },
      [=](Act& act) {
        act.receive(to_taker);
        add(act, 2);
        act.send(to_giver, 0);
        act.receive(to_taker);
        add(act, 4);
        throw Jam{};
      });
}

TEST(Compensation, AllRunNewestFirstEachOnItsOwnPlayerAndOnlyOnUndo) {
  everywhere([] {
    std::string order;
    const troupe::Definition handover = registering([&](int n) { order += std::to_string(n); });
    const auto with = [&](const troupe::Handler& handler) {
      play_both(troupe::Definition{handover}.on<Jam>(handler).build());
      return std::exchange(order, {});
    };
    EXPECT_EQ(with(both("forward")), "");
    EXPECT_EQ(with(both("forward, then abort", raise<Slip>)), "4321");
    EXPECT_EQ(with(both("backward", [&](Act&) { order += "h"; }).rollback_first()), "4321h");
    EXPECT_EQ(with(both("backward, then abort", raise<Slip>).rollback_first()), "4321");
  });
}

TEST(Compensation, OneThatThrowsStopsNoOtherAndTheRunFails) {
  const CapturedLog log;
  everywhere([] {
    Atomic<int> blanks{0};
    std::string order;
    const auto compensate = [&](int n) {
      order += std::to_string(n);
      blanks.set(n);
      if (n == 3) throw std::runtime_error{"valve stuck"};
    };
    const auto never = [](Act&) { ADD_FAILURE() << "the state of entry was not restored"; };
    const auto failed = thrown_at_both<troupe::Failed>(
        registering(compensate).on<Jam>(both("h", never).rollback_first()).build());
    EXPECT_EQ(order, "4321");
    EXPECT_EQ(blanks.get(), 0);
    EXPECT_TRUE(failed.is<Jam>());
    EXPECT_THAT(summary(failed.compensation_errors()), ElementsAre("giver: universal"));
    EXPECT_THAT(failed.what(), HasSubstr(R"(check the equipment (role "giver": valve stuck))"));
  });
  EXPECT_THAT(log.lines(), testing::Contains(HasSubstr("a compensation threw: valve stuck")));
}

TEST(Compensation, StopsAnActuatorInterruptedBetweenCommandAndAcknowledgement) {
  everywhere([] {
    bool motor = false;
    troupe::Semaphore acknowledged{false};
    const auto drive = [&](Act& act) {
      act.on_undo([&] {
        troupe::this_player().alert();
        sleep_for(1us);  // Neither the interruption nor an alert gets in here.
        motor = !troupe::test_alert();
      });
      motor = true;
      acknowledged.acquire();
    };
    EXPECT_EQ(play_both(pair(drive, raise<Slip>).build()), "aborted on slip");
    EXPECT_FALSE(motor);
  });
}

TEST(Compensation, AStopDuringARollbackInterruptsTheHandlerThatFollows) {
  simulated([] {
    const auto give = [](Act& act) {
      act.on_undo([] { sleep_for(2s); });
      throw Jam{};
    };
    const Interaction handover =
        pair(give, stay).on<Jam>(both("h", stay, stay).rollback_first()).build();
    EXPECT_EQ(play_both(handover, {[&] {
                          sleep_for(1s);
                          EXPECT_TRUE(handover.request_stop());
                        }}),
              "aborted on stopped");
    EXPECT_EQ(elapsed(), 2s);
  });
}

TEST(Compensation, AStopDuringARollbackThatFailsIsStillHeard) {
  const CapturedLog log;
  simulated([] {
    const auto give = [](Act& act) {
      act.on_undo([] {
        sleep_for(2s);
        throw Slip{};
      });
      throw Jam{};
    };
    const Interaction handover = pair(give, stay).on<Jam>(both("h").rollback_first()).build();
    EXPECT_EQ(play_both(handover, {[&] {
                          sleep_for(1s);
                          EXPECT_TRUE(handover.request_stop());
                        }}),
              "failed on stopped");
  });
}

}  // namespace
