#include "rules.hpp"

namespace {

using namespace support;
using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

// "kind: message", followed by "; step" for each step and "; again: step" for each in its cycle.
std::vector<std::string> found_in(const std::string& text,
                                  const sysl::CheckOptions& options = {.states = 2000}) {
  std::vector<std::string> lines;
  for (const sysl::Finding& finding : rules(text).check(options).findings) {
    lines.push_back(std::string{to_string(finding.kind)} + ": " + finding.message);
    for (const std::string& step : finding.steps) lines.back() += "; " + step;
    for (const std::string& step : finding.cycle) lines.back() += "; again: " + step;
  }
  return lines;
}

TEST(SyslCheck, FindsContradictionsThatASynchronizerRefuses) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"INTERCLASS PRIORITY AMONG REQUESTS a > b > c; c > a",
       "cyclic_priority: the priorities form a cycle: a > b > c > a"},
      {"OPERATION SEQUENCE s: a FOLLOWS b; t: b FOLLOWS c FOLLOWS b",
       "cyclic_sequence: the sequences form a cycle, so none of these can be first: b FOLLOWS c "
       "FOLLOWS b"},
      {"RESOURCE-STATE-SPECIFICATION x INITIALLY 0 ALWAYS x < 5 AND x > 0",
       "false_invariant: the invariant is false at the start: x > 0"},
      {"INTRACLASS PRIORITY AMONG REQUESTS a: n SERVICE EACH x IN a FIRST-COME-FIRST",
       "unmet_fairness: a cannot be both first come"}};
  for (const auto& [text, expected] : cases) {
    EXPECT_THAT(found_in("a(n); b; c " + text), ElementsAre(StartsWith(expected)));
    EXPECT_THROW(troupe::Synchronizer{rules("a(n); b; c " + text)}, sysl::SpecificationError);
  }
}

const std::string with_switch = R"(a; b; flip; RESOURCE-STATE-SPECIFICATION on INITIALLY FALSE
  RESOURCE-STATE-CHANGES FOR EACH f IN flip DURING term: on <- NOT on )";

TEST(SyslCheck, FindsAConditionalCycleOnlyIfItsConditionsCanHoldTogether) {
  EXPECT_THAT(
      found_in(with_switch + "INTERCLASS PRIORITY AMONG REQUESTS a > b WHEN on; b > a WHEN NOT on"),
      ElementsAre());
  EXPECT_THAT(found_in(with_switch + "INTERCLASS PRIORITY AMONG REQUESTS a > b WHEN on; b > a"),
              ElementsAre("cyclic_priority: the priorities form a cycle: a > b > a; flip is "
                          "requested and serviced; flip completes"));
}

TEST(SyslCheck, FindsStateThatIsChangedWithoutExclusion) {
  const std::string text =
      R"(a; b; c; RESOURCE-STATE-SPECIFICATION x INITIALLY 0 RESOURCE-STATE-CHANGES FOR EACH op IN {a, b}: x <- x + 1
    SERVICE-CONSTRAINT FOR EACH op IN c: x >= 0; b OPERATIONS EXCLUDE {b, c} OPERATIONS )";
  EXPECT_THAT(found_in(text), ElementsAre(HasSubstr("add `a OPERATIONS EXCLUDE EACH OTHER`"),
                                          HasSubstr("\"x\" is changed by a and by b"),
                                          HasSubstr("\"x\" is changed by a and read by c")));
  EXPECT_THAT(found_in(text + "a OPERATIONS EXCLUDE {a, b, c} OPERATIONS"), ElementsAre());
}

const std::string one_slot =
    R"(put; get; RESOURCE-STATE-SPECIFICATION n INITIALLY 0 ALWAYS n >= 0 AND n <= 1
  RESOURCE-STATE-CHANGES FOR EACH p IN put DURING term: n <- n + 1; FOR EACH g IN get DURING term: n <- n - 1 )";

TEST(SyslCheck, ShowsTheShortestWayToADeadlock) {
  EXPECT_THAT(found_in(one_slot + "INTERCLASS PRIORITY AMONG ENABLED OPERATIONS get > put"),
              ElementsAre());
  EXPECT_THAT(found_in(one_slot + "INTERCLASS PRIORITY AMONG REQUESTS get > put"),
              Contains("deadlock: get can never be serviced after these steps, whatever is "
                       "requested next; get is requested and waits"));
  EXPECT_THAT(found_in(one_slot + "SERVICE EACH x IN {put, get} FIRST-COME-FIRST"),
              Contains(StartsWith("deadlock")));
}

TEST(SyslCheck, DoesNotTakeItsOwnBoundsForADeadlock) {
  EXPECT_THAT(
      found_in("meet SERVICE-CONSTRAINT FOR EACH m IN meet: req(meet) >= 5 OR active(meet) > 0"),
      ElementsAre());
  EXPECT_THAT(found_in("a; b SERVICE-CONSTRAINT FOR EACH x IN a: active(b) > 7"), ElementsAre());
  EXPECT_THAT(found_in("a; b SERVICE-CONSTRAINT FOR EACH x IN a: terminated(b) > 100000"),
              ElementsAre());
}

TEST(SyslCheck, TellsTheKindsOfFairnessApart) {
  const std::string starved =
      "high; low; all = {high, low}; all OPERATIONS EXCLUDE EACH OTHER INTERCLASS PRIORITY AMONG "
      "ENABLED OPERATIONS high > low SERVICE EACH l IN low IF ";
  const auto starves =
      ElementsAre(AllOf(StartsWith("unmet_fairness: low can be passed over for ever"),
                        HasSubstr("again: high completes, and high is serviced")));
  EXPECT_THAT(found_in(starved + "enabled(l) IS TRUE"), starves);
  EXPECT_THAT(found_in(starved + "enabled(l) IS REPEATEDLY TRUE"), starves);
  EXPECT_THAT(found_in(starved + "req(l) IS ALWAYS TRUE"), starves);
  EXPECT_THAT(found_in(starved + "enabled(l) IS ALWAYS TRUE"), ElementsAre());
  EXPECT_THAT(found_in(starved + "enabled(l) AND req(high) = 0 IS REPEATEDLY TRUE"), ElementsAre());

  const std::string only_once =
      R"(a; b; RESOURCE-STATE-SPECIFICATION left INITIALLY 1 ALWAYS left >= 0
    RESOURCE-STATE-CHANGES FOR EACH x IN a DURING term: left <- left - 1; a OPERATIONS EXCLUDE b OPERATIONS SERVICE EACH x IN a IF enabled(x) IS )";
  EXPECT_THAT(found_in(only_once + "TRUE"),
              Contains(StartsWith(
                  "unmet_fairness: a can never be serviced, although enabled(op) has been true")));
  EXPECT_THAT(found_in(only_once + "REPEATEDLY TRUE"), ElementsAre(StartsWith("deadlock")));
}

TEST(SyslCheck, FindsArithmeticWithNoResultAmongTheArgumentsGiven) {
  const std::string text = "a(n) SERVICE-CONSTRAINT FOR EACH x IN a: 6 / x.n > 0";
  EXPECT_THAT(found_in(text), ElementsAre());
  EXPECT_THAT(
      found_in(text, {.arguments = {1, 0}}),
      ElementsAre("arithmetic: division by zero; a(0) is requested, and the rule has no result"));
}

TEST(SyslCheck, SaysWhetherItSawEveryState) {
  EXPECT_TRUE(rules(one_slot).check().exhaustive);
  const sysl::CheckResult cut_short = rules(one_slot).check({.states = 4});
  EXPECT_FALSE(cut_short.exhaustive);
  EXPECT_EQ(cut_short.depth, 1);
  EXPECT_THROW(static_cast<void>(rules(one_slot).check({.requests = 0})), troupe::UsageError);
}

}  // namespace
