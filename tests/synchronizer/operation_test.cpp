#include "rules.hpp"
#include "support/captured_log.hpp"
#include "support/timing.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

struct Turnstile {
  static sysl::Specification built(sysl::Builder& rules, const sysl::OperationClass<>& pass) {
    const auto passed = rules.state("passed", 0);
    const auto queued = rules.state("queued", 0);
    rules.change(pass, passed, passed + 1);
    rules.change(pass, sysl::Phase::request, queued, queued + 1);
    rules.exclude(pass);
    rules.first_come_first(pass);
    return rules.build();
  }
  sysl::Builder builder{"turnstile"};
  sysl::OperationClass<> pass = builder.operation("pass");
  troupe::Synchronizer gate{built(builder, pass)};
};

TEST(Operation, ExcludesOnFibersAndThreads) {
  everywhere([] {
    Turnstile turnstile;
    int count = 0;
    const auto walk = [&] {
      for (int i = 0; i < 10; ++i) {
        turnstile.gate.perform(turnstile.pass, [&] {
          const int seen = count;
          troupe::yield();
          count = seen + 1;
        });
      }
    };
    together({walk, walk, walk});
    EXPECT_EQ(count, 30);
    EXPECT_EQ(turnstile.gate.value("Passed"), 30);
  });
}

TEST(Operation, EndedByAnExceptionReleasesItsExclusionsAndChangesNothing) {
  const CapturedLog log;
  Turnstile turnstile;
  EXPECT_THROW(turnstile.gate.perform(turnstile.pass, [] { throw Jam{}; }), Jam);
  EXPECT_EQ(turnstile.gate.perform(turnstile.pass, [&] { return turnstile.gate.value("passed"); }),
            0);
  EXPECT_EQ(turnstile.gate.value("queued"), 1);
  EXPECT_THAT(log.lines(), testing::IsEmpty());
}

TEST(Operation, ThatIsDroppedIsAbandonedWithAWarning) {
  const CapturedLog log;
  Turnstile turnstile;
  static_cast<void>(turnstile.gate.request(turnstile.pass));
  troupe::Operation second = turnstile.gate.request(turnstile.pass);
  second.complete();
  EXPECT_THROW(second.complete(), troupe::UsageError);
  EXPECT_EQ(turnstile.gate.value("passed"), 1);
  EXPECT_THAT(log.lines(), testing::ElementsAre(HasSubstr("\"pass\" was dropped")));
}

TEST(Operation, MayBeEndedByAnotherPlayerAfterItsSynchronizerHasGone) {
  auto turnstile = std::make_unique<Turnstile>();
  troupe::Operation operation = turnstile->gate.request(turnstile->pass);
  turnstile.reset();
  together({[&] { EXPECT_NO_THROW(operation.complete()); }});
}

TEST(Operation, ARequestIsACheckpointEvenIfItNeedNotWait) {
  Turnstile turnstile;
  troupe::this_player().alert();
  EXPECT_THROW(turnstile.gate.perform(turnstile.pass), troupe::Alerted);
  EXPECT_EQ(turnstile.gate.value("queued"), 0);
}

TEST(Operation, AnInterruptedRequestLeavesNoTrace) {
  everywhere([] {
    Turnstile turnstile;
    troupe::Operation first = turnstile.gate.request(turnstile.pass);
    EXPECT_EQ(
        play_both(pair([&](Act&) { turnstile.gate.perform(turnstile.pass); }, raise<Jam>).build()),
        "aborted on jam");
    first.complete();
    turnstile.gate.perform(turnstile.pass);
    EXPECT_EQ(turnstile.gate.value("queued"), 2);
  });
}

TEST(Operation, ADeadlineThatRacesWithServiceLeavesNothingHeld) {
  REQUIRE_FIBERS();
  std::set<bool> results;
  simulated([&] {
    Turnstile turnstile;
    troupe::Operation first = turnstile.gate.request(turnstile.pass);
    together({lasting(5s, 5s, [&] { first.complete(); }),
              lasting(2s, 5s, [&] { turnstile.gate.perform(turnstile.pass); }),
              lasting(1s, 5s, [&] {
                std::optional<troupe::Operation> late =
                    turnstile.gate.try_request_for(4s, turnstile.pass);
                results.insert(late.has_value());
                if (late) late->complete();
              })});
    EXPECT_EQ(turnstile.gate.value("queued"), turnstile.gate.value("passed"));
  });
  EXPECT_EQ(results.size(), 2);
}

TEST(Operation, AWithdrawalLetsThoseBehindItGo) {
  simulated([] {
    Ruled pool{sysl::Specification::parse(example_rules("resource_pool"))};
    together(
        {lasting(0s, 5s, [&] { EXPECT_FALSE(pool.request("take", 9, 5s)); }), lasting(1s, 5s, [&] {
           pool.synchronizer.perform(pool.specification.operation<1>("take")(1));
         })});
  });
}

TEST(Operation, UndoingARunReversesItOnlyThroughACompensation) {
  Ruled pool{sysl::Specification::parse(example_rules("resource_pool"))};
  const auto work = [&](Act& act) {
    pool.run("take", 1);
    pool.run("take", 2);
    act.on_undo([&] { pool.run("give", 2); });
    throw Jam{};
  };
  EXPECT_EQ(play_both(pair(work, idle).build()), "aborted on jam");
  EXPECT_EQ(pool.synchronizer.value("spare"), 3);
}

TEST(Operation, MisuseIsRefusedByName) {
  Turnstile turnstile;
  const sysl::Specification other = rules("pass; seek(track)");
  const auto refusal = [](const Program& use) { return message_from<troupe::UsageError>(use); };
  EXPECT_THAT(refusal([&] { turnstile.gate.perform(other.operation("pass")); }),
              HasSubstr("took that class from other rules"));
  EXPECT_THAT(refusal([&] { static_cast<void>(other.operation("seek")); }),
              HasSubstr("ask for it as operation<1>"));
  EXPECT_THAT(refusal([&] { static_cast<void>(other.operation("sek")); }),
              HasSubstr("did you mean \"seek\"?"));
  EXPECT_THAT(refusal([&] { static_cast<void>(turnstile.gate.value("pased")); }),
              HasSubstr("did you mean \"passed\"?"));
}

TEST(Operation, ARuleWithNoResultFailsOnlyItsOwnOperation) {
  simulated([] {
    Ruled ruled{rules(R"(a(n); b(n); RESOURCE-STATE-SPECIFICATION x INITIALLY 1; y INITIALLY 0
RESOURCE-STATE-CHANGES FOR EACH op IN b: y <- y + 1, x <- x + op.n
SERVICE-CONSTRAINT FOR EACH op IN a: 10 / x = op.n)")};
    together({lasting(0s, 5s,
                      [&] {
                        EXPECT_EQ(message_from<sysl::ArithmeticError>(
                                      [&] { static_cast<void>(ruled.request("a", 3)); }),
                                  "t:4:41: division by zero");
                      }),
              lasting(5s, 5s, [&] { EXPECT_TRUE(ruled.run("b", -1)); })});
    EXPECT_TRUE(ruled.run("b", std::numeric_limits<std::int64_t>::max()));
    EXPECT_THAT(message_from<sysl::ArithmeticError>([&] { ruled.run("b", 1); }),
                HasSubstr("t:3:54: overflow"));
    EXPECT_EQ(ruled.synchronizer.value("y"), 2);
  });
}

}  // namespace
