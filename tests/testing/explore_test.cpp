#include <cstdlib>
#include <set>
#include <troupe/testing/gtest.hpp>

#include "support/handover.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using troupe::testing::always;
using troupe::testing::explore;
using troupe::testing::Strategy;

// Each player appends its letter twice.
Program appending(std::set<std::string>& orders, const std::string& letters) {
  return [&orders, letters] {
    std::string order;
    std::vector<Program> players;
    for (const char letter : letters) {
      players.emplace_back([&order, letter] {
        for (int i = 0; i < 2; ++i, order += letter) troupe::testing::touch("order");
      });
    }
    together(players);
    orders.insert(order);
  };
}

TEST(Explore, AnExhaustiveSearchTriesEachOrderOfConflictingSteps) {
  std::set<std::string> orders;
  const auto exploration = explore(appending(orders, "abc"), {.strategy = Strategy::exhaustive});
  EXPECT_TRUE(exploration.exhaustive);
  EXPECT_EQ(orders.size(), 90U);
  EXPECT_LT(exploration.schedules, 2 * orders.size());
}

TEST(Explore, AndOnlyOneOrderOfStepsThatDoNotConflict) {
  const auto independent = [] {
    std::array<Atomic<int>, 4> counts;
    const auto add = [](Atomic<int>& count) { return [&](Act&) { count.set(count.get() + 1); }; };
    play_both(pair([&](Act& act) { add(counts[0])(act), add(counts[1])(act); },
                   [&](Act& act) { add(counts[2])(act), add(counts[3])(act); })
                  .build());
  };
  const auto exploration = explore(independent, {.strategy = Strategy::exhaustive});
  EXPECT_TRUE(exploration.exhaustive);
  EXPECT_EQ(exploration.schedules, 1U);
}

TEST(Explore, SaysHonestlyWhetherItWasExhaustive) {
  std::set<std::string> orders;
  const Program program = appending(orders, "ab");
  const auto bounded = explore(program, {.strategy = Strategy::bounded, .preemptions = 0});
  EXPECT_THAT(orders, testing::ElementsAre("aabb", "bbaa"));
  EXPECT_FALSE(bounded.exhaustive);
  EXPECT_THAT(bounded.summary,
              HasSubstr("not exhaustive: it covers schedules with up to 0 preemptions"));
  EXPECT_FALSE(explore(program, {.strategy = Strategy::exhaustive, .schedules = 3}).exhaustive);
  EXPECT_FALSE(explore(program, {.strategy = Strategy::priority}).exhaustive);
  EXPECT_FALSE(explore(program, {.strategy = Strategy::random}).exhaustive);

  const Program tiny = [] { together({[] {}, [] {}}); };
  EXPECT_TRUE(explore(tiny, {.strategy = Strategy::bounded, .preemptions = 99}).exhaustive);
}

TEST(Explore, TimersDueAtOneInstantAreSeparateChoices) {
  std::set<std::string> outcomes;
  const auto tie = [&] {
    const Interaction handover = pair([](Act&) { sleep_for(1s); }, idle).deadline(1s).build();
    outcomes.insert(play_both(handover, {[&] {
                                sleep_for(1s);
                                handover.request_stop();
                              }}));
  };
  EXPECT_TRUE(explore(tie, {.strategy = Strategy::exhaustive}).exhaustive);
  EXPECT_THAT(outcomes,
              testing::UnorderedElementsAre("normal", "aborted on timeout", "aborted on stopped",
                                            "aborted on universal"));
}

TEST(Explore, AnotherRoleMayRunJustBeforeARaiseTakesEffect) {
  bool seen = false;
  const auto program = [&] {
    Atomic<bool> about_to_raise{false};
    const auto jam = [&](Act&) {
      about_to_raise.set(true);
      throw Jam{};
    };
    play_both(pair(jam, [&](Act&) { seen = about_to_raise.get() || seen; }).build());
  };
  EXPECT_TRUE(explore(program, {.strategy = Strategy::exhaustive}));
  EXPECT_TRUE(seen);
}

TEST(Explore, APlayerThatSpinsLetsTheOthersRun) {
  const auto spin = [] {
    Atomic<bool> set{false};
    together({[&] {
                while (!set.get()) troupe::yield();
              },
              [&] {
                while (!set.get()) continue;
              },
              [&] { set.set(true); }});
  };
  for (const Strategy strategy :
       {Strategy::mixed, Strategy::priority, Strategy::bounded, Strategy::exhaustive}) {
    EXPECT_TRUE(always(spin, {.strategy = strategy, .schedules = 20}));
  }
}

// Each role passes two checkpoints that can throw, and one that cannot.
Program injectable(std::set<std::string>& results) {
  return [&results] {
    std::array<int, 2> passed{};
    const auto body = [](int& count) {
      return [&count](Act&) {
        for (; count < 2; ++count) troupe::checkpoint();
        const troupe::Shield shield;
        troupe::checkpoint();
      };
    };
    try {
      const Interaction handover = pair(body(passed[0]), body(passed[1])).build();
      together({[&] { outcome_of(handover, giver); }, [&] { handover.play(taker); }});
    } catch (const troupe::Aborted& aborted) {
      std::string result;
      for (const troupe::Raised& raised : aborted.cause().raised()) {
        result += raised.role + " " + raised.exception + " at " +
                  std::to_string(passed[raised.role == "giver" ? 0 : 1]) + ";";
      }
      results.insert(result);
    }
  };
}

TEST(Explore, InjectsEachExceptionAtEachCheckpointSinglyAndInPairs) {
  std::set<std::string> results;
  troupe::testing::ExploreOptions options{
      .strategy = Strategy::exhaustive,
      .schedules = 10'000,
      .inject = {std::make_exception_ptr(Jam{}), std::make_exception_ptr(Slip{})}};
  EXPECT_TRUE(explore(injectable(results), options).exhaustive);
  EXPECT_EQ(results.size(), 2U * 2 * 2);
  options.faults = 2;
  EXPECT_TRUE(explore(injectable(results), options).exhaustive);
  EXPECT_EQ(results.size(), 8U + 4 * 4);
  EXPECT_THAT(results, testing::Contains("giver slip at 1;taker jam at 0;"));
}

TEST(Explore, AFailureFromAnInjectedFaultReplaysWithIt) {
  const auto program = [] {
    bool valve = false;
    const auto dose = [&](Act&) {
      valve = true;
      sleep_for(1s);
      valve = false;
    };
    play_both(pair(dose, idle).build());
    EXPECT_FALSE(valve);
  };
  EXPECT_TRUE(always(program));
  troupe::testing::ExploreOptions options{.inject = {std::make_exception_ptr(Jam{})}, .faults = 2};
  const std::string report = always(program, options).message();
  ASSERT_THAT(report, HasSubstr(R"(Injected "device fault" at checkpoint 1 of)"));
  options.replay = report.substr(report.rfind('=') + 1);
  EXPECT_FALSE(always(program, options));
  options.inject.clear();
  EXPECT_THROW(static_cast<void>(explore(program, options)), troupe::UsageError);
}

TEST(Explore, InjectsOutsideRolesOnlyIfAsked) {
  const Program program = [] { together({troupe::checkpoint, [] {}}); };
  troupe::testing::ExploreOptions options{.schedules = 10,
                                          .inject = {std::make_exception_ptr(Jam{})}};
  EXPECT_TRUE(explore(program, options));
  options.inject_outside_roles = true;
  EXPECT_FALSE(explore(program, options));
}

TEST(Explore, ReportsAGoogleTestFailureOnAnyPlayerOnceWithItsPlace) {
  const auto result = always([] {
    Atomic<int> value{0};
    together({[&] { EXPECT_EQ(value.get(), 0) << "too late"; }, [&] { value.set(1); }});
  });
  EXPECT_FALSE(result);
  EXPECT_THAT(result.message(), testing::AllOf(HasSubstr("explore_test.cpp"), HasSubstr("too late"),
                                               HasSubstr("TROUPE_REPLAY=v1")));
}

TEST(Explore, AnExceptionThatNobodyJoinsIsAFailure) {
  EXPECT_THAT(explore([] { troupe::Runtime{}.spawn("loner", [] { throw Jam{}; }); }).summary,
              HasSubstr(R"("loner" ended with an exception that nobody joined)"));
}

TEST(Explore, DetectsAProgramThatIsNotDeterministic) {
  for (const Strategy strategy : {Strategy::mixed, Strategy::random, Strategy::priority,
                                  Strategy::bounded, Strategy::exhaustive}) {
    for (const int quiet_executions : {1, 3}) {
      int executions = 0;
      const auto drifting = [&] {
        Atomic<int> value;
        const Program write = [&] {
          for (int i = 0; i < 3; ++i) value.set(i);
        };
        for (int i = quiet_executions; i <= executions; ++i) sleep_for(1s);
        ++executions;
        together({write, write});
      };
      EXPECT_THAT(explore(drifting, {.strategy = strategy}).summary,
                  HasSubstr("not deterministic"));
    }
  }
}

TEST(Explore, AFailureThatDoesNotRepeatIsCalledNondeterministic) {
  int executions = 0;
  const auto flaky = [&] {
    together({[] {}, [] {}});
    if (++executions == 5) throw Jam{};
  };
  EXPECT_THAT(explore(flaky).summary,
              testing::AllOf(HasSubstr("not deterministic"), HasSubstr("device fault")));
}

TEST(Explore, AProgramWithNothingConcurrentFails) {
  EXPECT_THAT(explore([] { sleep_for(1s); }).summary, HasSubstr("Nothing ran concurrently"));
}

TEST(Explore, TakesATokenFromTheEnvironmentAndNoticesWhenItNoLongerFits) {
  setenv("TROUPE_REPLAY", "v1-c1-9.9.9", 1);  // NOLINT(concurrency-mt-unsafe)
  const auto exploration = explore([] { together({[] {}, [] {}}); });
  unsetenv("TROUPE_REPLAY");  // NOLINT(concurrency-mt-unsafe)
  EXPECT_EQ(exploration.schedules, 1U);
  EXPECT_TRUE(exploration.diverged);
}

TEST(Explore, RefusesBadTokensAndOptions) {
  const auto refusal = [](const troupe::testing::ExploreOptions& options) {
    return message_from<troupe::UsageError>([&] { static_cast<void>(explore([] {}, options)); });
  };
  EXPECT_THAT(refusal({.replay = "v2-anything"}),
              HasSubstr("has version 2, but this Troupe reads version 1"));
  for (const char* token :
       {"x", "v", "v0", "v1-", "v1-1.2", "v1-1.2.3x", "v1-c99999", "v1-f1.2.-3"}) {
    EXPECT_THAT(refusal({.replay = token}), HasSubstr("is not one that Troupe made"));
  }
  EXPECT_THAT(refusal({.faults = 3}), HasSubstr("1 or 2"));
  EXPECT_THAT(refusal({.schedules = 0}), HasSubstr("1 or more"));
}

}  // namespace
