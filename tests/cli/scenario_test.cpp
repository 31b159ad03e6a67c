#include <set>

#include "troupe_command.hpp"

namespace {

using namespace support;
using nlohmann::json;
using testing::HasSubstr;

class ScenarioCommand : public testing::Test {
 protected:
  std::string file(const std::string& text) { return scratch.write("s.yaml", text); }
  Scratch scratch;
};

TEST_F(ScenarioCommand, RunPrintsTheDocumentedJson) {
  EXPECT_EQ(troupe_json({"run", example("jam_and_slip")}), json::parse(R"(
    {"outcome": "recovered",
     "stages": [{"name": "load", "raised": {"arm": "slip", "press": "jam"}, "resolved": "blank_lost"},
                {"name": "device", "raised": {}, "resolved": null}],
     "values": {"blanks": 1, "pressed": 0, "valve": 0}})"));
}

TEST_F(ScenarioCommand, RunTellsATimelineInOrderOfTime) {
  EXPECT_THAT(troupe_command({"run", example("emergency_stop")}).out,
              HasSubstr("300 ms  swing  stopped is raised (swing was asked to stop)\n"
                        "300 ms  swing  fence is interrupted\n"
                        "500 ms  swing  arm finishes\n"));
}

TEST_F(ScenarioCommand, EveryExampleIsExploredToTheEndAndEachResultReplays) {
  int examples = 0;
  for (const auto& entry : std::filesystem::directory_iterator{CHECKOUT "/examples/scenarios"}) {
    SCOPED_TRACE(entry.path());
    ++examples;
    EXPECT_EQ(troupe_command({"run", entry.path()}).status, 0);
    const json found =
        troupe_json({"explore", entry.path()}, entry.path().stem() == "late_compensation" ? 1 : 0);
    EXPECT_EQ(found.at("exhaustive"), true);
    for (json result : found.at("results")) {
      const std::string token = result.at("replay");
      result.erase("replay");
      EXPECT_EQ(troupe_json({"run", entry.path(), "--replay", token},
                            result.contains("violations") ? 1 : 0),
                result);
    }
  }
  EXPECT_GE(examples, 8);
}

TEST_F(ScenarioCommand, ExploreSaysWhatNoScheduleReached) {
  const std::string path = file(R"(
exceptions: {jam: universal, slip: universal, power: universal}
run: lift
interactions:
  lift:
    roles: {left: [{raise: jam}], right: [{raise: slip}]}
    handlers: {power: {roles: {left: [], right: []}}}
)");
  EXPECT_EQ(troupe_json({"explore", path}).at("unreached"), json::parse(R"(
    [{"interaction": "lift", "handlers": ["power"], "pairs": [["jam", "power"], ["slip", "power"]]}])"));
  EXPECT_THAT(troupe_command({"explore", path}).out,
              HasSubstr("unreached  lift: the handler power\n"
                        "unreached  lift: jam + power, slip + power\n"));
}

TEST_F(ScenarioCommand, ExploreListsEachDistinctResultOnce) {
  std::multiset<std::string> resolved;
  const json found = troupe_json({"explore", example("four_arm_lift")});
  for (const json& result : found.at("results"))
    resolved.insert(result.at("stages")[0].at("resolved").get<std::string>());
  EXPECT_THAT(resolved, testing::ElementsAre("arm", "overload", "stall"));
  EXPECT_EQ(troupe_json({"explore", example("four_arm_lift"), "--threads", "1"}), found);
  EXPECT_EQ(troupe_json({"explore", example("four_arm_lift"), "--threads", "5"}), found);
  const json hurried = troupe_json({"explore", example("four_arm_lift"), "--schedules", "16"});
  EXPECT_EQ(hurried.at("exhaustive"), false);
  EXPECT_EQ(hurried.at("schedules"), 16);
}

TEST_F(ScenarioCommand, AnyOutcomeExitsZeroUnlessAnExpectationFails) {
  const std::string text =
      "objects: {x: 0}\ninteractions: {a: {assert: x == 1, roles: {r: []}}}\nrun: a\n";
  EXPECT_EQ(troupe_json({"run", file(text)}).at("stages"),
            json::parse(R"([{"name": "a", "raised": {}, "resolved": "assertion_failed"}])"));
  const Process::Result result =
      troupe_command({"run", file(text + "expect: {outcome: normal, values: {x: 1}}")});
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.out, HasSubstr("expected a to be normal, but it was aborted"));
  EXPECT_THAT(result.out, HasSubstr("expected x = 1, but it was 0"));
}

TEST_F(ScenarioCommand, EveryComparisonWorks) {
  std::string truths;
  for (const char* operation : {"==", "!=", "<", "<=", ">", ">="}) {
    for (const char* operand : {"-6", " -5", " -4 "}) {
      const std::string text =
          std::string{"devices: {x: -5}\nrun: a\ninteractions: {a: {roles: {r: []}, guard: 'x"} +
          operation + operand + "'}}";
      truths += troupe_json({"run", file(text)}).at("outcome") == "normal" ? 'T' : '.';
    }
    truths += ' ';
  }
  EXPECT_EQ(truths, ".T. T.T ..T .TT T.. TT. ");
}

TEST_F(ScenarioCommand, AScenarioThatCannotFinishIsReportedWithWhoWaits) {
  const std::string stuck =
      "objects: {x: 0}\nrun: a\ninteractions: {a: {roles: {r: [], s: []}, guard: x > 0";
  for (const char* command : {"run", "explore"}) {
    const Process::Result waiting = troupe_command({command, file(stuck + "}}")});
    EXPECT_EQ(waiting.status, 1);
    EXPECT_THAT(waiting.out, HasSubstr(R"(waits for the guard of the interaction "a")"));
    const Process::Result polling =
        troupe_command({command, file(stuck + ", poll: 1ms}}"), "--max-steps", "1000"});
    EXPECT_EQ(polling.status, 1);
    EXPECT_THAT(polling.out, HasSubstr("still running after 1000 steps"));
  }
  EXPECT_EQ(troupe_json({"run", file(stuck + ", entry_deadline: 1s}}")}).at("outcome"), "rejected");
  EXPECT_EQ(troupe_json({"run", file("run: a\ninteractions: {a: {roles: {r: [receive: c]}}}")})
                .at("stages")[0]
                .at("resolved"),
            "deadlock");
}

TEST_F(ScenarioCommand, SeveralRunsCompeteAndAreEachReported) {
  const json result = troupe_json(
      {"run",
       file("objects: {x: 0}\nrun: [a, a]\ninteractions: {a: {roles: {r: [add: {x: 1}]}}}")});
  EXPECT_EQ(result.at("runs").size(), 2U);
  EXPECT_EQ(result.at("runs")[1].at("outcome"), "normal");
  EXPECT_EQ(result.at("values").at("x"), 2);
}

TEST_F(ScenarioCommand, ATokenOfAnotherScenarioIsRefused) {
  const std::string token =
      troupe_json({"explore", example("four_arm_lift")}).at("results")[0].at("replay");
  for (const std::string& bad : {token, std::string{"nonsense"}}) {
    const Process::Result result =
        troupe_command({"run", example("jam_and_slip"), "--replay", bad});
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, HasSubstr("replay token"));
  }
}

TEST_F(ScenarioCommand, MatrixGivesEachPairsResolutionAndMarksThoseUncovered) {
  const std::string path = file(R"(
exceptions: {device: universal, jam: device, slip: device, fire: universal}
combinations: [{of: [jam, slip], is: fire}]
interactions: {a: {roles: {r: []}, handlers: {device: {roles: {r: []}}}}}
run: a)");
  const json pairs = troupe_json({"matrix", path}).at("interactions")[0].at("pairs");
  ASSERT_EQ(pairs.size(), 6U);
  EXPECT_EQ(
      pairs[0],
      json::parse(
          R"({"raised": ["device", "jam"], "resolved": "device", "handler": "device", "covered": true})"));
  EXPECT_EQ(
      pairs[3],
      json::parse(
          R"({"raised": ["jam", "slip"], "resolved": "fire", "handler": null, "covered": false})"));
  EXPECT_THAT(troupe_command({"matrix", path}).out,
              HasSubstr("jam + slip     fire         none: UNCOVERED\n"));
  EXPECT_EQ(troupe_command({"matrix", path, "--strict"}).status, 1);
  EXPECT_EQ(troupe_json({"matrix", path, "--built-in"}).at("interactions")[0].at("pairs").size(),
            36U);
}

TEST_F(ScenarioCommand, EveryCommandHasHelpAndRefusesBadArguments) {
  for (const char* command : {"run", "explore", "matrix", "check", "report"}) {
    EXPECT_THAT(troupe_command({command, "--help"}).out, HasSubstr("--json"));
    EXPECT_EQ(troupe_command({command}).status, 2);
    EXPECT_THAT(troupe_command({command, scratch.path("missing")}).err, HasSubstr("No such file"));
    EXPECT_THAT(troupe_command({command, scratch.path("")}).err, HasSubstr("Is a directory"));
  }
  EXPECT_EQ(troupe_command({"dance"}).status, 2);
}

}  // namespace
