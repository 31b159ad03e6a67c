#include "support/handover.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using troupe::ExceptionTree;

std::string refusal(const troupe::Definition& definition) {
  return message_from<troupe::UsageError>([&] { static_cast<void>(definition.build()); });
}

std::string refusal(const ExceptionTree& tree) {
  return refusal(pair(idle, idle).exceptions(tree));
}

TEST(Definition, RefusesMissingAndRepeatedRoles) {
  EXPECT_EQ(refusal(troupe::define("empty")), "empty has no roles; give it one with role()");
  EXPECT_EQ(refusal(pair(idle, idle, "")), "an interaction needs a name");
  EXPECT_EQ(refusal(pair(idle, idle).role(giver, idle)),
            R"(handover: role "giver" is declared twice)");
  EXPECT_EQ(refusal(pair(idle, idle).role(troupe::Role<>{"taker"}, idle)),
            R"(handover: role "taker" is declared twice)");
}

TEST(Definition, RefusesAHandlerThatDoesNotFit) {
  const troupe::Role<> crane{"crane"};
  const auto with = [](const troupe::Handler& handler) {
    return refusal(pair(idle, idle).on<Jam>(handler));
  };
  EXPECT_EQ(
      with(troupe::handler("make-safe").role(giver, idle)),
      R"(handover: handler "make-safe" has no body for role "taker"; give it one, or call others_idle())");
  EXPECT_THAT(with(both("h").role(giver, idle)), HasSubstr(R"(two bodies for role "giver")"));
  EXPECT_THAT(with(both("h").role(crane, idle)), HasSubstr(R"("crane" belongs to another)"));
  EXPECT_THAT(with(both("h").on<Slip>(troupe::handler("inner"))),
              HasSubstr(R"("inner" has no body)"));
  EXPECT_THAT(with(both("h").on<std::bad_alloc>(both("oom"))),
              HasSubstr(R"("oom" is for std::bad_alloc, which is not in the exception tree)"));
  EXPECT_THAT(with(both("h").on<Slip>(both("a")).on("slip", both("b"))),
              HasSubstr(R"(two handlers for "slip")"));
  EXPECT_THAT(with(both("h").retry({.times = 0})), HasSubstr("from 1 to 10000"));
  EXPECT_THAT(with(both("h").retry({.growth = 0.5})), HasSubstr("growth is less than 1"));
}

TEST(Definition, RefusesAChainOfHandlersPastTheLimit) {
  troupe::Handler chain = both("last");
  for (int i = 1; i < 64; ++i) chain = both("link").on<Jam>(chain);
  EXPECT_NO_THROW(static_cast<void>(pair(idle, idle).on<Jam>(chain).build()));
  EXPECT_THAT(refusal(pair(idle, idle).on<Jam>(both("first").on<Jam>(chain))),
              HasSubstr("chains of at most 64"));
}

TEST(Definition, RefusesChecksOnForeignRolesAndBusyPolling) {
  const troupe::Role<int> crane{"crane"};
  EXPECT_THAT(refusal(pair(idle, idle).guard(crane, [](int) { return true; })),
              HasSubstr(R"(handover: a guard: role "crane" belongs to another interaction)"));
  EXPECT_THAT(refusal(pair(idle, idle).poll_guard_every(0s)), HasSubstr("more than zero"));
  EXPECT_THROW(troupe::Channel<int>("c", 0), troupe::UsageError);
}

TEST(Definition, RefusesWhatIsNotATree) {
  EXPECT_THAT(refusal(ExceptionTree{}.add<Jam, Slip>("jam")),
              HasSubstr("has parent support::Slip, which is not in the exception tree"));
  EXPECT_THAT(refusal(ExceptionTree{}.add<Jam, Slip>("jam").add<Slip, Jam>("slip")),
              HasSubstr("is its own ancestor"));
  EXPECT_THAT(refusal(faults().add<Jam>("jam")), HasSubstr("added twice"));
  EXPECT_THAT(refusal(faults().add<Jam>("other")), HasSubstr(R"(same type as "jam")"));
  EXPECT_THAT(refusal(faults().add<int>("jam")), HasSubstr("two different types"));
  EXPECT_THAT(refusal(faults().add<troupe::Timeout>("late")), HasSubstr("keeps its name"));
  EXPECT_THAT(refusal(faults().add("universal", "jam")), HasSubstr("is the root"));
  EXPECT_THAT(refusal(faults().combine<Slip, Jam, Jam>()), HasSubstr("two different exceptions"));
  EXPECT_THAT(refusal(faults().combine("jam", {"slip", "typo"})), HasSubstr(R"(includes "typo")"));
  EXPECT_THAT(refusal(faults().combine<BlankLost, Jam, Slip>().combine<PowerCut, Slip, Jam>()),
              HasSubstr(R"(same members as the one for "blank_lost")"));
  ExceptionTree deep = ExceptionTree{}.add("0");
  for (int i = 1; i <= 256; ++i) deep.add(std::to_string(i), std::to_string(i - 1));
  EXPECT_THAT(refusal(deep), HasSubstr("more than 256 ancestors"));
}

TEST(Misuse, PlayingAForeignRoleThrowsAtTheCall) {
  const Interaction handover = pair(idle, idle).build();
  EXPECT_EQ(message_from<troupe::UsageError>([&] { handover.play(troupe::Role<>{"crane"}); }),
            R"(handover: role "crane" belongs to another interaction; the roles here are )"
            R"("giver", "taker")");
  EXPECT_THAT(message_from<troupe::UsageError>([&] { handover.play(troupe::Role<>{"giver"}); }),
              HasSubstr("is another Role object"));
}

TEST(Misuse, PlayingWhereNoRunCouldFormThrowsAtTheCall) {
  const Interaction handover = pair(idle, idle).build();
  EXPECT_THAT(
      message_from<troupe::UsageError>([&] { troupe::atomically([&] { handover.play(giver); }); }),
      HasSubstr("inside atomically()"));
  const auto nosy = troupe::define("nosy").role(giver, idle).guard([&](const Cast&) {
    return handover.play(giver).normal();
  });
  EXPECT_THAT(message_from<troupe::Rejected>([&] { nosy.build().play(giver); }),
              HasSubstr("only a role's body can"));
}

TEST(Misuse, AnActWorksOnlyForItsOwnPlayer) {
  everywhere([] {
    const troupe::Channel<Act*> loan{"loan"};
    const auto lend = [&](Act& act) {
      EXPECT_THROW(static_cast<void>(act.cause()), troupe::UsageError);
      act.send(loan, &act);
    };
    const auto borrow = [&](Act& act) {
      Act* const other = act.receive(loan);
      EXPECT_THAT(message_from<troupe::UsageError>([&] { other->send(loan, nullptr); }),
                  HasSubstr("uses the Act of another player"));
    };
    EXPECT_EQ(play_both(pair(lend, borrow).build()), "normal");
  });
}

TEST(Definition, AReferenceThatOutlivesItsBuilderIsRefusedWithTheRemedy) {
  auto& definition = troupe::define("x").role(giver, idle);
  auto& handler = troupe::handler("h").role(giver, idle);
  auto& tree = ExceptionTree{}.add<Jam>("jam");
  EXPECT_THAT(refusal(definition), HasSubstr("by value"));
  EXPECT_THROW(definition.role(taker, idle), troupe::UsageError);
  EXPECT_THROW(pair(idle, idle).on<Jam>(handler), troupe::UsageError);
  EXPECT_THROW(tree.add<Slip>("slip"), troupe::UsageError);
}

TEST(Definition, AReferenceToALiveBuilderChangesThatBuilder) {
  troupe::Definition definition = troupe::define("x");
  troupe::Definition& same = definition.role(giver, idle);
  const troupe::Definition copy = same;
  same.role(taker, idle);
  EXPECT_EQ(play_both(definition.build()), "normal");
  EXPECT_EQ(outcome_of(copy.build(), giver), "normal");
}

}  // namespace
