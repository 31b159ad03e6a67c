// An exhaustive search skips orders that it believes cannot matter. This checks that belief: in
// random scenarios, no schedule chosen by chance may give a result that the search did not.

#include <gtest/gtest.h>

#include <cstdlib>
#include <random>
#include <set>
#include <troupe/testing/explore.hpp>

#include "staging.hpp"
#include "support/captured_log.hpp"
#include "support/count.hpp"
#include "support/scratch.hpp"

namespace {

using troupe::testing::Strategy;

class ScenarioWriter {
 public:
  explicit ScenarioWriter(unsigned seed) : random_{seed} {}

  std::string write() {
    std::string text =
        "objects: {x: 0, y: 0}\ndevices: {d: 0}\nexceptions: {e: universal, f: e, g: e}\n";
    const bool two = one_in(3);
    text += two ? "run: [a, b]\n" : "run: a\n";
    text += "interactions:\n  a: " + interaction(two || one_in(2) ? 2 : 3, true);
    text += "\n  b: " + interaction(1, false);
    return text + "\n  inner: " + interaction(2, false) + "\n";
  }

 private:
  bool one_in(unsigned count) { return random_() % count == 0; }
  std::string pick(const std::vector<std::string>& options) {
    return options[random_() % options.size()];
  }

  std::string step(int depth) {
    if (depth == 0 && one_in(4)) return pick({"{shield: [", "{swallow: ["}) + step(1) + "]}";
    return pick({"{add: {x: 1}}", "{set: {x: 5}}", "{add: {y: 1}}", "{set: {y: 7}}",
                 "{set: {d: 3}}", "{add: {d: 1}}", "{sleep: 1ms}", "{sleep: 1ms}", "{send: c}",
                 "{receive: c}", "{raise: f}", "{raise: g}", "{on_undo: [{set: {d: 9}}]}",
                 "{on_undo: [{add: {d: 10}}]}", "{on_undo: [{add: {x: 1}}, {raise: e}]}"});
  }

  std::string stage(int roles, bool may_nest, unsigned most_steps) {
    const bool nests = may_nest && one_in(3);
    std::string text = "roles: {";
    for (int role = 0; role < roles; ++role) {
      std::vector<std::string> steps(random_() % (most_steps + 1));
      for (std::string& each : steps) each = step(0);
      if (nests && role < 2)
        steps.insert(one_in(2) ? steps.begin() : steps.end(),
                     "{play: {interaction: inner, role: r" + std::to_string(role) + "}}");
      text += "r" + std::to_string(role) + ": [";
      for (const std::string& each : steps) text += each + ", ";
      text += "], ";
    }
    text += "}";
    if (one_in(4)) text += ", deadline: " + pick({"0ms", "1ms", "1ms"});
    if (one_in(5)) text += ", assert: " + pick({"x < 5", "d != 3"});
    return text;
  }

  std::string interaction(int roles, bool may_nest) {
    std::string text = "{" + stage(roles, may_nest, 2);
    if (one_in(4))
      text +=
          ", guard: " + pick({"x == 0", "y > 0", "x > 0"}) + pick({"", ", entry_deadline: 1ms"});
    if (one_in(6)) text += ", stop_at: " + pick({"0ms", "1ms"});
    if (one_in(2)) {
      text += ", handlers: {" + pick({"universal", "e", "f"}) + ": {";
      text += stage(roles, false, 1);
      text += pick({"", ", rollback_first: true", ", retry: {times: 1, backoff: 1ms}"}) + "}}";
    }
    return text + "}";
  }

  std::mt19937 random_;
};

unsigned scenario_count() {
  return static_cast<unsigned>(support::count_from("TROUPE_RANDOM_SCENARIOS", 40));
}

TEST(Reduction, MissesNoResultThatChanceCanFind) {
  const support::Scratch scratch;
  const support::CapturedLog quiet{troupe::LogLevel::off};
  unsigned compared = 0;
  for (unsigned seed = 0; seed < scenario_count(); ++seed) {
    const std::string text = ScenarioWriter{seed}.write();
    const cli::Scenario scenario = cli::read_scenario(scratch.write("s.yaml", text));
    cli::Staging staging{scenario};
    std::set<cli::Result> results;
    std::string missed;
    const auto search = [&](Strategy strategy, std::uint64_t schedules) {
      const auto note = [&](const troupe::testing::Schedule& schedule) {
        if (!schedule.hung && !schedule.failure.empty())
          ADD_FAILURE() << schedule.failure << '\n' << text << schedule.replay;
        if (results.insert(staging.result()).second && strategy != Strategy::exhaustive)
          missed = schedule.replay;
      };
      return troupe::testing::explore(
          [&] { staging.play(); },
          {.strategy = strategy, .schedules = schedules, .preemptions = 3, .on_schedule = note});
    };
    if (!search(Strategy::exhaustive, 1000).exhaustive) continue;
    ++compared;
    search(Strategy::random, 100);
    search(Strategy::priority, 100);
    search(Strategy::mixed, 100);
    ASSERT_EQ(missed, "") << "scenario " << seed << '\n' << text;
  }
  RecordProperty("compared", static_cast<int>(compared));
  EXPECT_GT(compared, scenario_count() * 2 / 3);
}

}  // namespace
