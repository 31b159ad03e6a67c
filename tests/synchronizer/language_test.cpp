#include <random>

#include "rules.hpp"

namespace {

using namespace support;
using testing::ElementsAre;

std::int64_t value_of(const std::string& expression) {
  return Ruled{rules("a RESOURCE-STATE-SPECIFICATION two CONSTANT 2; x INITIALLY " + expression)}
      .synchronizer.value("x");
}

TEST(Sysl, OperatorsBindAsUsualInAsciiAndUnicode) {
  const std::map<std::string, int> cases{{"1 + two * 3 - -4", 11},
                                         {"[1 + 2] × {3 − 1}", 6},
                                         {"7 - 2 - 1", 4},
                                         {"-7 / 2", -3},
                                         {"-7 mod 2", -1},
                                         {"two-1", 1},
                                         {"abs(-3) + MIN(1, 2) + max(1, 2)", 6},
                                         {"IF two > 1 THEN 5 ELSE 6", 5},
                                         {"TRUE OR FALSE AND FALSE", 1},
                                         {"NOT 1 = 2 and 1 <> 2", 1},
                                         {"¬(1 ≤ 2 ∧ 2 ≥ 3 ∨ 1 ≠ 1)", 1},
                                         {"false => false => false", 1},
                                         {"-2<-1", 1},
                                         {"true = (1 != 1)", 0},
                                         {"-9223372036854775808 MOD -1", 0},
                                         {"1 /* a */ + # b\n 1 -- c\n + // d\n 1", 3}};
  for (const auto& [expression, expected] : cases)
    EXPECT_EQ(value_of(expression), expected) << expression;
}

TEST(Sysl, TakesEverySpellingOfTheHeadingsInAnyCaseAndWithAnyPunctuation) {
  const auto spelt = [](const std::string& exclusion, const std::string& constraints,
                        const std::string& among, const std::string& enabled) {
    return sysl::Specification::parse(
        "Synchronizer Paint-Booth-2 is operation-classes Spray(coats); Vent: RESOURCE STATE "
        "SPECIFICATION Limit: constant 3; fumes: initially 0. "
        "RESOURCE-STATE-CHANGES for each S in SPRAY: Fumes ← fumes+s.Coats FOR EACH v IN vent: "
        "fumes <- 0. RESOURCE-STATE-INVARIANCE ALWAYS {fumes ≤ limit}; " +
        exclusion +
        " Spray OPERATIONS EXCLUDE vent OPERATIONS: spray operations exclude each other " +
        constraints +
        " FOR EACH v IN vent: fumes >= (fumes AT request v) INTERCLASS PRIORITY AMONG ENABLED " +
        among +
        " Vent > Spray: FAIRNESS SERVICE EACH v IN vent FIRST-COME-FIRST SERVICE EACH s IN spray "
        "IF [" +
        enabled + "(s) ∧ FOR EACH v in vent, ¬" + enabled + "(V)] IS ALWAYS TRUE.");
  };
  for (const auto& specification :
       {spelt("EXCLUSION", "SERVICE-CONSTRAINT", "REQUESTS", "enabled"),
        spelt("Operation Exclusion", "service-constraints", "OPERATIONS", "nec-cond")}) {
    Ruled booth{specification};
    EXPECT_EQ(specification.name(), "Paint-Booth-2");
    EXPECT_TRUE(booth.run("spray", 2) && !booth.run("spray", 2) && booth.run("vent") &&
                booth.run("spray", 3));
  }
}

TEST(Sysl, ExclusionIsWithinASetOrBetweenClassesAndNowhereElse) {
  Ruled ruled{
      rules("a; b; c; d; both = {a, b}; both OPERATIONS EXCLUDE EACH OTHER; c OPERATIONS EXCLUDE d "
            "OPERATIONS")};
  EXPECT_TRUE(ruled.start("a") && ruled.start("d") && ruled.start("d"));
  EXPECT_FALSE(ruled.start("a") || ruled.start("b") || ruled.start("c"));
}

TEST(Sysl, EachPhaseMakesItsChangesFromTheStateAtItsStart) {
  Ruled ruled{rules(
      R"(a(n); RESOURCE-STATE-SPECIFICATION x INITIALLY 1; y INITIALLY 0; log INITIALLY 0; on INITIALLY FALSE
    RESOURCE-STATE-CHANGES
      FOR EACH op IN a DURING request: x <- 2, y <- x
      FOR EACH op IN a: IF op.n > 0 AT service|op THEN (x = 3 AND on) AFTER service|op
      FOR EACH op IN a: IF on AT active|op THEN x <- x + 1, NOT on AFTER active|op
      FOR EACH op IN a DURING term: log <- 10000 * (x AT request|op) + 1000 * (x AFTER request|op) + 100 * (x AT service|op) + 10 * (x AFTER service|op) + x)")};
  const auto state = [&] {
    return std::array{ruled.synchronizer.value("x"), ruled.synchronizer.value("y"),
                      ruled.synchronizer.value("on"), ruled.synchronizer.value("log")};
  };
  ruled.start("a", 1);
  EXPECT_THAT(state(), ElementsAre(3, 1, 1, 0));
  ruled.active[0].complete();
  EXPECT_THAT(state(), ElementsAre(4, 1, 0, 12234));
  ruled.run("a", 0);
  EXPECT_THAT(state(), ElementsAre(2, 4, 0, 42222));
}

TEST(Sysl, EarlyChangesAreTakenBackInAnyOrderAsIfNeverMade) {
  std::mt19937 random{1};
  Ruled ruled{rules(R"(set(n); add(n); RESOURCE-STATE-SPECIFICATION x INITIALLY 0
    RESOURCE-STATE-CHANGES FOR EACH op IN set DURING request: x <- n; FOR EACH op IN add DURING service: x <- x + n)")};
  std::vector<std::optional<std::pair<bool, int>>> made;  // Whether it was a set, and its amount.
  std::vector<std::size_t> open;
  for (int step = 0; step < 2000; ++step) {
    if (open.size() < random() % 8) {
      const std::pair<bool, int> change{random() % 3 == 0, random() % 100};
      open.push_back(made.size());
      made.emplace_back(change);
      ruled.start(change.first ? "set" : "add", change.second);
    } else if (!open.empty()) {
      std::swap(open[random() % open.size()], open.back());
      if (random() % 2 == 0) made[open.back()].reset();
      made[open.back()] ? ruled.active[open.back()].complete()
                        : ruled.active[open.back()].abandon();
      open.pop_back();
    }
    int expected = 0;
    for (const auto& change : made) {
      if (change) expected = (change->first ? 0 : expected) + change->second;
    }
    ASSERT_EQ(ruled.synchronizer.value("x"), expected) << "at step " << step;
  }
}

TEST(Sysl, AnInvariantCountsOperationsInProgressThatMayYetFail) {
  Ruled pool{sysl::Specification::parse(example_rules("resource_pool"))};
  EXPECT_TRUE(pool.start("take", 2) && pool.start("take", 2));
  EXPECT_FALSE(pool.start("take", 1) || pool.start("give", 1));
  pool.active[0].complete();
  EXPECT_TRUE(pool.start("give", 2));
  EXPECT_FALSE(pool.start("take", 1));
  pool.active[1].abandon();
  EXPECT_TRUE(pool.start("take", 2));
}

using Predicate = std::function<bool(std::int64_t, std::int64_t)>;

// With nothing in progress the condition must be exact, and otherwise safe.
void expect_kept(const std::string& invariant, const Predicate& holds) {
  Ruled ruled{rules(
      R"(add(n); move(n); set(n); hold(n); RESOURCE-STATE-SPECIFICATION x INITIALLY 1; y INITIALLY 1
    RESOURCE-STATE-CHANGES FOR EACH op IN {add, move}: x <- x + n; FOR EACH op IN move: y <- y - n; FOR EACH op IN set: y <- n
    FOR EACH op IN hold DURING service: y <- y + n; FOR EACH op IN hold DURING term: y <- y - n; ALWAYS )" +
      invariant)};
  std::mt19937 random{1};
  std::size_t most_at_once = 0;
  for (int step = 0; step < 3000; ++step) {
    const std::int64_t x = ruled.synchronizer.value("x");
    const std::int64_t y = ruled.synchronizer.value("y");
    ASSERT_TRUE(holds(x, y)) << invariant << " at step " << step;
    if (!ruled.active.empty() && random() % 3 == 0) {
      const auto ending =
          ruled.active.begin() + static_cast<std::ptrdiff_t>(random() % ruled.active.size());
      random() % 3 == 0 ? ending->abandon() : ending->complete();
      ruled.active.erase(ending);
      continue;
    }
    const auto n = static_cast<std::int64_t>(random() % 7) - 3;
    const std::array<std::pair<const char*, bool>, 4> kinds{{{"add", holds(x + n, y)},
                                                             {"move", holds(x + n, y - n)},
                                                             {"set", holds(x, n)},
                                                             {"hold", holds(x, y + n)}}};
    const auto [name, possible] = kinds.at(random() % 4);
    const bool alone = ruled.active.empty();
    ASSERT_TRUE(ruled.start(name, n) == possible || !alone) << invariant << " at step " << step;
    most_at_once = std::max(most_at_once, ruled.active.size());
  }
  EXPECT_GE(most_at_once, invariant.find("x * y") == std::string::npos ? 3 : 1);
}

TEST(Sysl, InvariantsOfEveryShapeHoldHoweverOperationsEnd) {
  expect_kept("x >= 0 AND y > 0 AND 2 * x + y < 9",
              [](auto x, auto y) { return x >= 0 && y > 0 && 2 * x + y < 9; });
  expect_kept("x + y = 2", [](auto x, auto y) { return x + y == 2; });
  expect_kept("NOT (x > 1 AND y >= 2) AND x <> 0",
              [](auto x, auto y) { return (x <= 1 || y < 2) && x != 0; });
  expect_kept("x < 0 => -y * 3 <= x", [](auto x, auto y) { return x >= 0 || -y * 3 <= x; });
  expect_kept("x * y < 5 OR x > 3", [](auto x, auto y) { return x * y < 5 || x > 3; });
}

TEST(Sysl, ASequenceOrdersServiceAndCanExcludeItselfAndOthers) {
  Ruled loose{rules("open; use; close OPERATION SEQUENCE s: close FOLLOWS use FOLLOWS open")};
  EXPECT_FALSE(loose.start("use"));
  EXPECT_TRUE(loose.start("open") && loose.start("open") && !loose.start("close") &&
              loose.start("use") && loose.start("close"));
  EXPECT_FALSE(loose.start("close"));

  Ruled strict{rules(R"(open; close; clean OPERATION SEQUENCE s: close FOLLOWS open
    s OPERATIONS EXCLUDE EACH OTHER; s OPERATIONS EXCLUDE clean OPERATIONS)")};
  EXPECT_TRUE(strict.run("open") && !strict.run("clean") && strict.start("close") &&
              !strict.run("open"));
  strict.active[0].complete();
  EXPECT_TRUE(strict.start("clean") && !strict.run("open"));
}

TEST(Sysl, AnAbandonedOperationGivesUpItsPlaceInASequenceUnlessItHasBeenFollowed) {
  Ruled ruled{rules(
      "open; close OPERATION SEQUENCE s: close FOLLOWS open; s OPERATIONS EXCLUDE EACH OTHER")};
  ruled.start("open");
  ruled.active[0].abandon();
  EXPECT_TRUE(!ruled.run("close") && ruled.start("open") && ruled.run("close"));
  ruled.active[1].abandon();
  EXPECT_TRUE(!ruled.run("close") && ruled.run("open") && ruled.run("close"));
}

TEST(Sysl, AConstraintCanQuantifyOverOtherOperations) {
  Ruled ruled{
      rules("lock(key) SERVICE-CONSTRAINT FOR EACH l IN lock: NOT FOR SOME other IN lock, "
            "active(other) AND other.key = l.key")};
  EXPECT_TRUE(ruled.start("lock", 1) && ruled.start("lock", 2));
  EXPECT_FALSE(ruled.start("lock", 2));
}

// Makes the requests a second apart behind a closed gate, opens it, and returns those that are
// serviced, in order. Each is such as "a3", and takes a second. All classes exclude each other.
std::string order_under(const std::string& more_rules, const std::vector<std::string>& requests) {
  Ruled ruled{
      rules(R"(a(n); b(n); c(n); gate; all = {a, b, c, gate}; all OPERATIONS EXCLUDE EACH OTHER
    RESOURCE-STATE-SPECIFICATION done INITIALLY 0 RESOURCE-STATE-CHANGES FOR EACH op IN all: done <- done + 1 )" +
            more_rules)};
  ruled.start("gate");
  std::string order;
  std::vector<Program> players{[&] { sleep_for(20s), ruled.active[0].complete(); }};
  players.reserve(1 + requests.size());
  for (const std::string& request : requests) {
    players.emplace_back([&, start = 1s * players.size()] {
      sleep_for(start);
      if (auto operation = ruled.request(request.substr(0, 1), request[1] - '0', 99s)) {
        order += request + " ";
        operation->complete();
      }
    });
  }
  together(players);
  return order;
}

TEST(Sysl, PrioritiesAndFairnessDecideTheOrder) {
  const std::string late = " SERVICE-CONSTRAINT FOR EACH op IN {a, b, c}: op.n < 9 OR done > 2 ";
  const std::vector<std::tuple<std::string, std::vector<std::string>, std::string>> cases{
      {"", {"b1", "a2", "c3"}, "b1 a2 c3 "},
      {"INTERCLASS PRIORITY AMONG REQUESTS c > b > a", {"a1", "c2", "a3"}, "c2 a1 a3 "},
      {late + "INTERCLASS PRIORITY AMONG REQUESTS b > a", {"a1", "b9", "c1", "c2"}, "c1 c2 b9 a1 "},
      {late + "INTERCLASS PRIORITY AMONG ENABLED OPERATIONS b > a",
       {"a1", "a2", "a3", "b9"},
       "a1 a2 b9 a3 "},
      {"INTERCLASS PRIORITY AMONG REQUESTS b > a WHEN done = 1; a > b WHEN done > 1",
       {"a1", "b1", "b2", "a2"},
       "b1 a1 a2 b2 "},
      {"INTRACLASS PRIORITY AMONG REQUESTS a: n MOD 2; a: -a.n",
       {"a4", "a3", "a2", "a1"},
       "a1 a3 a2 a4 "},
      {late + "INTRACLASS PRIORITY AMONG REQUESTS a: n", {"a1", "a9", "b1", "b2"}, "b1 b2 a9 a1 "},
      {late + "INTRACLASS PRIORITY AMONG ENABLED OPERATIONS a: n",
       {"a1", "a2", "a3", "a9"},
       "a3 a2 a9 a1 "},
      {"INTRACLASS PRIORITY AMONG REQUESTS FOR EACH op IN a: op.n WHEN done > 1",
       {"a1", "a2", "a3"},
       "a1 a3 a2 "},
      {late + "SERVICE EACH op IN {a, b} FIRST-COME-FIRST",
       {"a9", "b1", "c1", "c2"},
       "c1 c2 a9 b1 "},
      {"SERVICE EACH op IN b IF op.n = 2 AND done = 0 IS TRUE", {"a1", "b1", "b2"}, "b2 a1 b1 "},
      {"SERVICE EACH op IN b IF enabled(op) IS REPEATEDLY TRUE", {"a1", "b1"}, "b1 a1 "},
      {"SERVICE EACH op IN b IF done <> 1 IS ALWAYS TRUE", {"a1", "a2", "b1"}, "a1 b1 a2 "},
      {"SERVICE-CONSTRAINT FOR EACH op IN a: IF op.n > done AT request|op THEN done > 2",
       {"a1", "a0", "b1"},
       "a0 b1 a1 "},
      {"SERVICE-CONSTRAINT FOR EACH op IN a: IF op.n = 1 THEN req(b) = 0",
       {"a1", "a2", "b1"},
       "a2 b1 a1 "}};
  for (const auto& one : cases)
    simulated([&] { EXPECT_EQ(order_under(get<0>(one), get<1>(one)), get<2>(one)) << get<0>(one); },
              3);
}

std::string explained(const sysl::Specification& specification) {
  std::string text;
  for (const sysl::Explanation& explanation : specification.explain()) {
    text += "\n" + explanation.operation_class + ":";
    for (const auto& reason : explanation.conditions) text += " " + reason.condition + ";";
    for (const std::string& rule : explanation.order) text += " " + rule + ";";
  }
  return text;
}

TEST(Sysl, TheBuilderAndTheTextGiveOneModel) {
  using sysl::self;
  sysl::Builder built{"test"};
  const auto fill = built.operation("fill", "litres");
  const auto drain = built.operation("drain");
  const auto level = built.state("level", 0);
  const auto hot = built.state("hot", false);
  built.change(fill, level, level + self().argument("litres"));
  built.change(drain, sysl::Phase::service, hot, true, level > 2);
  built.always(level <= 9 && implies(hot, sysl::active({fill, drain}) < 2));
  built.require(drain, !hot || abs(level - level.at(sysl::Phase::request)) % 2 == 0, level != 0);
  built.exclude(fill, drain);
  built.exclude(built.sequence("batch", {fill, drain}));
  built.prefer(drain, fill, sysl::Among::enabled, hot);
  built.prefer(fill, -self().argument("litres"), sysl::Among::requests);
  built.first_come_first(drain);
  built.service_if(fill,
                   for_each(drain, [](const sysl::Instance& other) { return !other.enabled(); }),
                   sysl::Holds::always);
  const std::string text = explained(built.build());
  EXPECT_EQ(
      text,
      explained(rules(
          R"(fill(litres); drain; RESOURCE-STATE-SPECIFICATION level INITIALLY 0; hot INITIALLY FALSE
    RESOURCE-STATE-CHANGES FOR EACH f IN fill: level <- level + f.litres; FOR EACH d IN drain: IF level > 2 AT service|d THEN hot AFTER service|d
    ALWAYS level <= 9 AND (hot => active(fill) + active(drain) < 2)
    SERVICE-CONSTRAINT FOR EACH d IN drain: IF level <> 0 AT request|d THEN NOT hot OR abs(level - level AT request|d) MOD 2 = 0
    fill OPERATIONS EXCLUDE drain OPERATIONS OPERATION SEQUENCE batch: drain FOLLOWS fill; batch OPERATIONS EXCLUDE EACH OTHER
    INTERCLASS PRIORITY AMONG ENABLED OPERATIONS drain > fill WHEN hot INTRACLASS PRIORITY AMONG REQUESTS fill: -litres
    SERVICE EACH d IN drain FIRST-COME-FIRST; SERVICE EACH f IN fill IF FOR EACH d IN drain, NOT enabled(d) IS ALWAYS TRUE)")));
  EXPECT_THAT(
      text,
      testing::HasSubstr(
          "fill: active(drain) = 0; serviced(fill) <= terminated(drain); level + op.litres <= 9;"));
}

}  // namespace
