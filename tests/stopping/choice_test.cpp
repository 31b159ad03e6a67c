#include "stopping/choice.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::play_any;
using troupe::Rejected;

TEST(Choice, PlaysTheOfferWhosePartnerComesAndLeavesTheOtherQueueAsItWas) {
  everywhere([] {
    const Interaction clean = meeting("clean");
    const Interaction cap = meeting("cap");
    std::size_t index = 0;
    together({[&] { index = play_any({clean.offer(giver), cap.offer(giver, {.key = 1})}).index; },
              [&] { cap.play(taker, {.key = 1}); }});
    EXPECT_EQ(index, 1U);
    EXPECT_THAT(message_from<Rejected>([&] { clean.play(taker, {.entry_deadline = 0s}); }),
                HasSubstr("no player came for \"giver\""));
  });
}

TEST(Choice, PassesTheChosenOffersObjectAndOutcome) {
  everywhere([] {
    const troupe::Role<int> head{"head"};
    const auto jam = [](Act&, int& count) {
      ++count;
      throw troupe::Fault{"timeout"};
    };
    const Interaction cap = troupe::define("cap")
                                .role(head, jam)
                                .on("timeout", troupe::handler("rework").others_idle())
                                .build();
    const Interaction clean = troupe::define("clean").role(head, jam).role(taker, idle).build();
    int first = 0;
    int second = 0;
    const std::vector offers{clean.offer(head, first), cap.offer(head, second)};
    for (int round = 1; round <= 2; ++round) {
      const troupe::Chosen chosen = play_any(offers);
      EXPECT_EQ(chosen.index, 1U);
      EXPECT_EQ(chosen.outcome.handler(), "rework");
      EXPECT_EQ(second, round);
    }
    EXPECT_EQ(first, 0);
  });
}

TEST(Choice, OfThoseThatCanStartTheFirstIsPlayedEvenIfItsPartnerIsChoosingToo) {
  for_every_schedule([] {
    const Interaction first = meeting("first");
    const Interaction second = meeting("second");
    const Interaction unused = meeting("unused");
    const auto choose_twice = [&] {
      insist(play_any({first.offer(giver), second.offer(giver)}).index == 0, "the first is played");
      second.play(giver);
    };
    together({[&] { play_any({unused.offer(taker), first.offer(taker)}); },
              at(1s, [&] { second.play(taker); }), at(2s, choose_twice)});
  });
}

TEST(Choice, WhenOneChangeOpensTwoGuardsTheFirstIsPlayed) {
  for_every_schedule([] {
    troupe::Input<bool> go{"go"};
    const auto is_go = [&](const Cast&) { return go.get(); };
    const Interaction first = solo_when("first", [&] { return go.get(); });
    const Interaction second =
        troupe::define("second").guard(is_go).role(giver, idle).role(taker, idle).build();
    const auto choose_twice = [&] {
      insist(play_any({first.offer(giver), second.offer(giver)}).index == 0, "the first is played");
      second.play(giver);
    };
    together({choose_twice, [&] { second.play(taker); }, [&] { go.publish(true); }});
  });
}

TEST(Choice, AGuardThatKeepsChangingDoesNotStarveALaterOffer) {
  simulated([] {
    troupe::Input<int> level{"level"};
    const auto stays_false = [&] {
      level.publish(level.get() + 1);
      return false;
    };
    const Interaction restless = solo_when("restless", stays_false);
    const Interaction cap = meeting("cap");
    together({[&] { EXPECT_EQ(play_any({restless.offer(giver), cap.offer(giver)}).index, 1U); },
              [&] { cap.play(taker); }});
  });
}

TEST(Choice, ARejectedOfferDropsOutAndTheCallThrowsWhenAllHave) {
  simulated([] {
    const Interaction broken = troupe::define("broken")
                                   .precondition([](const Cast&) { return false; })
                                   .role(giver, idle)
                                   .build();
    const Interaction cap = meeting("cap");
    const std::vector offers{broken.offer(giver), cap.offer(giver, {.entry_deadline = 5s})};
    together({[&] { EXPECT_EQ(play_any(offers).index, 1U); }, at(1s, [&] { cap.play(taker); })});
    const auto rejection = thrown_by<Rejected>([&] { play_any(offers); });
    EXPECT_EQ(elapsed(), 6s);
    EXPECT_EQ(rejection.reason(), Rejected::Reason::precondition);
    EXPECT_THAT(rejection.what(), HasSubstr("broken: the precondition is false; cap role"));
  });
}

TEST(Choice, APlayerWithNoPatienceJoinsOneThatIsAlreadyThere) {
  simulated([] {
    const Interaction cap = meeting("cap");
    const Interaction unused = meeting("unused");
    const troupe::PlayOptions hasty{.entry_deadline = 0s};
    together({[&] { play_any({unused.offer(giver), cap.offer(giver)}); },
              at(1s, [&] { EXPECT_NO_THROW(cap.play(taker, hasty)); })});
    const auto choose = [&] {
      EXPECT_EQ(play_any({unused.offer(giver, hasty), cap.offer(giver, hasty)}).index, 1U);
    };
    together({[&] { cap.play(taker); }, at(2s, choose)});
    EXPECT_EQ(elapsed(), 2s);
  });
}

TEST(Choice, AnUndoneRunSaysWhichOfferItWas) {
  everywhere([] {
    const Interaction jam =
        troupe::define("jam").role(giver, [](Act&) { throw std::runtime_error{"jam"}; }).build();
    const Interaction unused = meeting("unused");
    const auto choose = [&] { play_any({unused.offer(giver), jam.offer(giver)}); };
    EXPECT_EQ(thrown_by<troupe::Aborted>(choose).offer(), 1U);
    EXPECT_EQ(thrown_by<troupe::Aborted>([&] { jam.play(giver); }).offer(), std::nullopt);
  });
}

TEST(Choice, APlayerThatOffersBothRolesIsNeverItsOwnPartner) {
  for_every_schedule([] {
    const Interaction swap = meeting("swap");
    std::size_t sum = 0;
    const auto either = [&] { sum += play_any({swap.offer(giver), swap.offer(taker)}).index; };
    together({either, either});
    insist(sum == 1, "they take different roles");
    together({either, [&] { swap.play(giver); }});
    insist(sum == 2, "it takes the role that is left");
  });
}

TEST(Choice, OfTwoRolesThatItCouldTakeItTakesTheFirstInItsList) {
  simulated([] {
    const Interaction swap =
        troupe::define("swap").role(giver, lasting(10s)).role(taker, idle).build();
    const auto give = [&] { swap.play(giver); };
    const auto take = [&] { swap.play(taker); };
    const auto choose = [&] {
      EXPECT_EQ(play_any({swap.offer(taker), swap.offer(giver)}).index, 0U);
    };
    together({give, take, at(1s, choose), at(2s, give), at(2s, take), at(3s, give)});
  });
}

TEST(Choice, AnOfferHasItsPriority) {
  simulated([] {
    Diary diary;
    const Interaction cap = meeting("cap");
    const auto urgent = [&] {
      play_any({cap.offer(giver, {.priority = 1})});
      diary.note("chooser");
    };
    const auto partner = [&] { cap.play(taker); };
    together({[&] { cap.play(giver); }, at(1s, urgent), at(2s, partner), at(3s, partner)});
    EXPECT_THAT(diary.entries(), ElementsAre("2s chooser"));
  });
}

TEST(Choice, AnAlertEndsItOrComesAfterTheRunButIsNeverLost) {
  for_every_schedule([] {
    const Interaction cap = meeting("cap");
    const Interaction unused = meeting("unused");
    troupe::Runtime runtime;
    const troupe::Player chooser = runtime.spawn("chooser", [&] {
      try {
        play_any({unused.offer(giver), cap.offer(giver)});
      } catch (const troupe::Alerted&) {
        cap.play(giver);
        return;
      }
      static_cast<void>(thrown_by<troupe::Alerted>(wait_to_be_interrupted));
    });
    together({[&] { cap.play(taker); }, [&] { chooser.alert(); }});
    chooser.join();
  });
}

TEST(Choice, NoOfferStartsOnceATripOrAHoldHasReturned) {
  for (const bool is_hold : {false, true}) {
    for_every_schedule([=] {
      const troupe::StopSwitch door{"door"};
      const troupe::HoldSwitch pause{"pause"};
      bool is_set = false;
      const auto move = [&](Act&) {
        troupe::checkpoint();
        insist(!is_set, "nothing moves");
      };
      const Interaction cap =
          troupe::define("cap").stopped_by(door).held_by(pause).role(giver, move).build();
      const Interaction clean =
          troupe::define("clean").stopped_by(door).role(giver, idle).role(taker, idle).build();
      const auto choose = [&] {
        try {
          play_any({clean.offer(giver), cap.offer(giver)});
        } catch (const Rejected& rejection) {
          insist(!is_hold && rejection.reason() == Rejected::Reason::stopped, "it was stopped");
        } catch (const troupe::Aborted& aborted) {
          insist(!is_hold && aborted.cause().originals().size() == 1, "only the trip was raised");
        }
      };
      const auto operate = [&] {
        is_hold ? pause.hold() : door.trip();
        is_set = true;
        troupe::sleep_for(1s);
        is_set = false;
        pause.resume();
      };
      together({choose, operate});
    });
  }
}

TEST(Choice, DrainingEndsIt) {
  everywhere([] {
    const Interaction cap = meeting("cap");
    const Interaction clean = meeting("clean");
    troupe::Runtime runtime;
    runtime.spawn("chooser", [&] { play_any({clean.offer(giver), cap.offer(giver)}); });
    EXPECT_TRUE(runtime.drain(1min));
  });
}

TEST(Choice, NestedOffersMeetWithinTheEnclosingRun) {
  everywhere([] {
    Atomic<int> caps{0};
    const Interaction clean = meeting("clean");
    const Interaction cap =
        troupe::define("cap").role(giver, [&](Act&) { caps.set(1); }).role(taker, idle).build();
    const auto choose_as = [&](const troupe::Role<>& role) {
      return [&](Act&) { play_any({cap.offer(role), clean.offer(role)}); };
    };
    const Interaction outer =
        troupe::define("outer").role(giver, choose_as(taker)).role(taker, choose_as(giver)).build();
    together({[&] { outer.play(giver); }, [&] { outer.play(taker); }});
    EXPECT_LE(caps.get(), 1);
  });
}

TEST(Choice, ANestedChoiceThatNobodyCanJoinIsADeadlockUnlessASignalMayOpenIt) {
  simulated([] {
    troupe::Input<bool> go{"go"};
    const Interaction clean = meeting("clean");
    const Interaction cap = meeting("cap");
    const Interaction signalled = solo_when("signalled", [&] { return go.get(); });
    std::vector offers{clean.offer(giver), cap.offer(giver)};
    const Interaction outer =
        troupe::define("outer").role(giver, [&](Act&) { play_any(offers); }).build();
    const auto aborted = thrown_by<troupe::Aborted>([&] { outer.play(giver); });
    EXPECT_TRUE(aborted.is<troupe::Deadlock>());
    EXPECT_THAT(aborted.what(), HasSubstr("any of its offers"));
    offers.push_back(signalled.offer(giver));
    together({[&] { EXPECT_NO_THROW(outer.play(giver)); }, at(1s, [&] { go.publish(true); })});
  });
}

TEST(Choice, MisuseIsRefusedBeforeAnyOfferIsMade) {
  const Interaction cap = troupe::define("cap").role(giver, idle).build();
  const auto refusal = [](const std::vector<troupe::Offer>& offers) {
    return message_from<troupe::UsageError>([&] { play_any(offers); });
  };
  EXPECT_THAT(message_from<troupe::UsageError>([] { play_any({}); }), HasSubstr("at least one"));
  EXPECT_THAT(refusal(std::vector(4097, cap.offer(giver))), HasSubstr("the limit is 4096"));
  EXPECT_THAT(refusal({cap.offer(giver), cap.offer(taker)}), HasSubstr("taker"));
  troupe::atomically([&] { EXPECT_THAT(refusal({cap.offer(giver)}), HasSubstr("atomically")); });
  EXPECT_EQ(play_any(std::vector(4096, cap.offer(giver))).index, 0U);
}

}  // namespace
