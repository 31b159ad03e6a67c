#include <gmock/gmock.h>

#include <troupe/errors.hpp>
#include <troupe/testing/monitor.hpp>

namespace {

using troupe::testing::Interface;
using troupe::testing::Party;

// A service that takes up to two requests at a time, and answers each. Its events are two letters.
Interface<int, char> service(const std::string& name, char request, char answer) {
  const auto is = [](char wanted) { return [wanted](char event) { return event == wanted; }; };
  Interface<int, char> interface{name};
  interface.input(is(request), [](int& open, char) { return ++open, ""; })
      .output(is(answer),
              [](int& open, char) { return open-- > 0 ? "" : "answers follow requests"; })
      .assume("at most two requests", [](int open) { return open <= 2; })
      .leads_to(
          Party::provider, "requests are answered", [](int open) { return open > 0; },
          [](int open) { return open == 0; });
  return interface;
}

// The application uses a cache (Q, A), which uses a disk (q, a).
std::string judge(const std::string& events,
                  const Interface<int, char>& upper = service("caching", 'Q', 'A')) {
  troupe::testing::Monitor<char> monitor{"application"};
  monitor.uses(upper, "cache").uses(service("storage", 'q', 'a'), "disk");
  for (const char event : events) monitor.observe(event);
  monitor.finish();
  const auto& breach = monitor.breach();
  return breach ? std::to_string(breach->event) + ": " + breach->message() : "kept";
}

TEST(Monitor, AcceptsWhatEveryLayerAllowsAndIgnoresOtherEvents) {
  EXPECT_EQ(judge("QqxaAQQAA"), "kept");
}

TEST(Monitor, BlamesTheUserForAnAssumptionAndTheProviderForAnOutput) {
  EXPECT_EQ(judge("QQQ"),
            "3: application, the user of caching, broke the rule: at most two requests");
  EXPECT_EQ(judge("QAA"),
            "3: cache, the provider of caching, broke the rule: answers follow requests");
}

TEST(Monitor, BlamesTheProviderForAGuarantee) {
  EXPECT_EQ(
      judge("QQ",
            service("caching", 'Q', 'A').guarantee("keeps up", [](int open) { return open < 2; })),
      "2: cache, the provider of caching, broke the rule: keeps up");
}

TEST(Monitor, AModuleIsTheUserOfTheLayerBelowIt) {
  EXPECT_EQ(judge("Qqqq"), "4: cache, the user of storage, broke the rule: at most two requests");
}

TEST(Monitor, OnceOnePartyBreaksARuleTheOthersAreExcused) {
  EXPECT_THAT(judge("aAQQQ"), testing::StartsWith("1: disk, the provider of storage"));
}

TEST(Monitor, AnUnmetObligationIsBlamedOnTheLowestProviderThatStalled) {
  EXPECT_EQ(judge("Qq"), "2: disk, the provider of storage, broke the rule: requests are answered");
  EXPECT_EQ(judge("Qqa"),
            "1: cache, the provider of caching, broke the rule: requests are answered");
}

TEST(Monitor, AUsersUnmetObligationComesBeforeAProviders) {
  auto upper = service("caching", 'Q', 'A');
  upper.leads_to(
      Party::user, "requests come in twos", [](int open) { return open == 1; },
      [](int open) { return open != 1; });
  EXPECT_THAT(judge("Qq", upper), testing::StartsWith("1: application"));
}

TEST(Monitor, AReferenceThatOutlivesItOrAnInterfaceIsRefused) {
  auto& interface = Interface<int, char>{"gone"}.assume("rule", [](int) { return true; });
  auto& monitor = troupe::testing::Monitor<char>{"user"}.uses(service("s", 'q', 'a'), "disk");
  EXPECT_THROW(judge("", interface), troupe::UsageError);
  EXPECT_THROW(monitor.observe('q'), troupe::UsageError);
}

}  // namespace
