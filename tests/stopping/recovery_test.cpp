// Decisions, questions, bounded compensations and kept resources.

#include "support/captured_log.hpp"
#include "support/diary.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using troupe::Decision;

Body deciding(Decision decision) {
  return [decision](Act& act) { act.decide(decision); };
}

void jam_once(Act& act) {
  if (act.attempt() == 1) throw Jam{};
}

TEST(Decision, TheMostCautiousOfTheRolesStands) {
  everywhere([] {
    const auto outcome_after = [](const Body& give, const Body& take) {
      bool has_run_again = false;
      const auto note_retry = [&](Act& act) { has_run_again = act.attempt() > 1; };
      const std::string outcome =
          play_both(pair(jam_once, note_retry)
                        .on<Jam>(both("ask", give, take).retry({.backoff = 0s}))
                        .build());
      return outcome + (has_run_again ? ", retried" : "");
    };
    EXPECT_EQ(outcome_after(idle, idle), "recovered by ask, retried");
    EXPECT_EQ(outcome_after(deciding(Decision::retry), idle), "recovered by ask, retried");
    EXPECT_EQ(outcome_after(deciding(Decision::retry), deciding(Decision::finish)),
              "recovered by ask");
    EXPECT_EQ(outcome_after(deciding(Decision::give_up), deciding(Decision::finish)),
              "aborted on jam");
  });
}

TEST(Decision, FinishingMustMeetTheAssertionAndGivingUpUndoes) {
  simulated([] {
    Diary diary;
    const auto unmet = [](const Cast&) { return false; };
    const auto play_with = [&](const troupe::Handler& handler) {
      return play_both(
          pair(diary.owing("undone", jam_once), idle).assertion(unmet).on<Jam>(handler).build());
    };
    EXPECT_EQ(play_with(both("ask", deciding(Decision::finish)).retry()),
              "aborted on assertion_failed");
    EXPECT_EQ(play_with(both("ask", deciding(Decision::give_up))), "aborted on jam");
    EXPECT_THAT(diary.entries(), ElementsAre("0s undone", "0s undone"));
  });
}

TEST(Decision, IsDroppedIfSomethingIsRaisedAndRefusedWhereItMeansNothing) {
  simulated([] {
    const auto first = both("ask", deciding(Decision::give_up), raise<Slip>).on<Slip>(both("mend"));
    EXPECT_EQ(play_both(pair(jam_once, idle).on<Jam>(first).build()), "recovered by mend");
    const auto refusal = [](const troupe::Definition& definition) {
      return std::string{thrown_at_both<troupe::Aborted>(definition.build()).what()};
    };
    EXPECT_THAT(refusal(pair(deciding(Decision::finish), idle)), HasSubstr("only a handler can"));
    EXPECT_THAT(refusal(pair(jam_once, idle).on<Jam>(both("ask", deciding(Decision::retry)))),
                HasSubstr("its handler has no retry()"));
  });
}

TEST(Operator, SeesAQuestionAndAnswersItWithOneOfItsChoices) {
  everywhere([] {
    const troupe::Operator panel{"panel"};
    const auto ask = [&](Act& act) {
      if (panel.ask("Jammed. Again?", {"retry", "abort"}) == "abort") act.decide(Decision::give_up);
    };
    const auto operate = [&] {
      for (const char* choice : {"retry", "abort"}) {
        troupe::wait_until([&] { return !panel.questions().empty(); });
        const troupe::Question question = panel.questions().at(0);
        EXPECT_THAT(question.asker, HasSubstr(R"(handler "ask" role "giver")"));
        EXPECT_EQ(question.text, "Jammed. Again?");
        EXPECT_FALSE(panel.answer(question.number, "skip"));
        EXPECT_TRUE(panel.answer(question.number, choice));
        EXPECT_FALSE(panel.answer(question.number, choice));
      }
    };
    const Interaction fill =
        pair(raise<Jam>, idle).on<Jam>(both("ask", ask).retry({.backoff = 0s})).build();
    EXPECT_EQ(play_both(fill, {operate}), "aborted on jam");
  });
}

TEST(Operator, AQuestionIsWithdrawnAtItsLimitOrByAStop) {
  simulated([] {
    const troupe::Operator panel{"panel"};
    EXPECT_THAT(
        message_from<troupe::Timeout>([&] { static_cast<void>(panel.ask("Ready?", {"yes"}, 1s)); }),
        HasSubstr(R"(the operator "panel" has not answered "Ready?")"));
    EXPECT_THROW(static_cast<void>(panel.ask("Ready?", {})), troupe::UsageError);
    const troupe::StopSwitch door{"door"};
    const auto ask = [&](Act&) { static_cast<void>(panel.ask("Again?", {"yes"})); };
    const Interaction fill =
        pair(raise<Jam>, idle).on<troupe::Universal>(both("ask", ask)).stopped_by(door).build();
    EXPECT_EQ(play_both(fill, {at(2s, [&] { door.trip(); })}), "aborted on stopped");
    EXPECT_TRUE(panel.questions().empty());
  });
}

Interaction jamming_with(const Program& compensation, const troupe::UndoOptions& options,
                         Diary& diary) {
  const auto jam = [=](Act& act) {
    act.on_undo(compensation, options);
    throw Jam{};
  };
  return pair(diary.owing("older", jam), idle).build();
}

TEST(BoundedCompensation, ThrowsAtItsDeadlineAndTheOlderOnesStillRun) {
  const CapturedLog quiet;
  const Program swallowing = [] {
    EXPECT_THROW(wait_to_be_interrupted(), troupe::Interrupted);
    EXPECT_THROW(troupe::checkpoint(), troupe::Interrupted);
  };
  for (const Program& stuck : {Program{wait_to_be_interrupted}, swallowing}) {
    simulated([&] {
      Diary diary;
      const auto failed =
          thrown_at_both<troupe::Failed>(jamming_with(stuck, {.deadline = 2s}, diary));
      ASSERT_EQ(failed.compensation_errors().size(), 1U);
      EXPECT_TRUE(failed.compensation_errors()[0].is<troupe::Timeout>());
      EXPECT_THAT(diary.entries(), ElementsAre("2s older"));
    });
  }
}

TEST(BoundedCompensation, AShieldInItStillHolds) {
  const CapturedLog quiet;
  simulated([] {
    Diary diary;
    const auto slow = [] {
      const troupe::Shield shield;
      sleep_for(3s);
    };
    EXPECT_EQ(play_both(jamming_with(slow, {.deadline = 2s}, diary)), "failed on jam");
    EXPECT_THAT(diary.entries(), ElementsAre("3s older"));
  });
}

TEST(BoundedCompensation, IsRetriedWithAFreshDeadlineWhateverItThrew) {
  const CapturedLog quiet;
  for (const unsigned retries : {1U, 2U}) {
    simulated([retries] {
      Diary diary;
      int attempts = 0;
      const auto third_time_lucky = [&] {
        if (++attempts == 1) wait_to_be_interrupted();
        if (attempts == 2) throw PowerCut{};
        sleep_for(1s);
      };
      const troupe::Retry retry{.times = retries, .backoff = 1s};
      EXPECT_EQ(play_both(jamming_with(third_time_lucky, {.deadline = 2s, .retry = retry}, diary)),
                retries == 2 ? "aborted on jam" : "failed on jam");
      EXPECT_THAT(diary.entries(), ElementsAre(retries == 2 ? "6s older" : "3s older"));
    });
  }
}

TEST(KeptResource, IsReleasedByItsPlayerAfterTheCompensationsOfTheOutermostRun) {
  everywhere([] {
    troupe::Mutex zone;
    Journal journal;
    const auto reach_in = [&](Act& act) {
      EXPECT_TRUE(act.keep(std::unique_lock{zone}).owns_lock());
      act.keep(std::make_unique<OnExit>([&] { journal.add("released"); }));
      act.on_undo([&] { journal.add("retracted"); });
    };
    const Interaction inner = troupe::define("inner").role(giver, reach_in).build();
    const auto reach_and_jam = [&](Act&) {
      inner.play(giver);
      throw Jam{};
    };
    EXPECT_EQ(play_both(pair(reach_and_jam, idle).build()), "aborted on jam");
    EXPECT_THAT(journal.entries(), ElementsAre("retracted", "released"));
    const std::lock_guard is_free{zone};
  });
}

TEST(KeptResource, OfANestedRunThatAbortsIsReleasedThen) {
  simulated([] {
    Diary diary;
    const auto keeping = [&](const std::string& name) {
      return std::make_unique<OnExit>([&diary, name] { diary.note(name); });
    };
    const auto keep_and_jam = [&](Act& act) {
      act.keep(keeping("inner"));
      throw Jam{};
    };
    const Interaction inner = troupe::define("inner").role(giver, keep_and_jam).build();
    const auto carry_on = [&](Act& act) {
      act.keep(keeping("outer"));
      EXPECT_THROW(inner.play(giver), troupe::Aborted);
    };
    EXPECT_EQ(play_both(pair(carry_on, lasting(1s)).build()), "normal");
    EXPECT_THAT(diary.entries(), ElementsAre("0s inner", "1s outer"));
  });
}

}  // namespace
