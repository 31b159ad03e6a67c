#include "cli/troupe_command.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

TEST(SwitchScenario, TellsOfThePauseTheTripAndTheWaitForTheReset) {
  const Process::Result result = troupe_command({"run", example("guard_door")});
  EXPECT_EQ(result.status, 0) << result.err;
  for (const char* line :
       {"1 s +fill +filler is paused by pause", "2 s +fill +belt is no longer paused",
        "3 s +fill +handler door starts", "3 s +fill +waits for the reset of door",
        "8.1 s +fill +filler compensates"}) {
    EXPECT_THAT(result.out, testing::ContainsRegex(line));
  }
}

TEST(SwitchScenario, ItsTraceKeepsTheProtocolUnlessAFaultIsMadeToWin) {
  const Scratch scratch;
  const std::string path = scratch.path("trace.jsonl");
  ASSERT_EQ(troupe_command({"run", example("guard_door"), "--trace", path}).status, 0);
  EXPECT_EQ(troupe_command({"check", path}).status, 0);
  const auto check_with = [&](const std::string& right, const std::string& wrong) {
    std::string trace = read_file(path);
    trace.replace(trace.rfind(right), right.size(), wrong);
    const Process::Result result = troupe_command({"check", scratch.write("wrong.jsonl", trace)});
    EXPECT_EQ(result.status, 1);
    return result.out + result.err;
  };
  EXPECT_THAT(check_with(R"("exception":"stopped")", R"("exception":"universal")"),
              HasSubstr("a trip resolves to `stopped`"));
  EXPECT_THAT(check_with(R"("event":"role_resumed")", R"("event":"role_paused")"),
              HasSubstr("a role pauses only once"));
  EXPECT_THAT(check_with(R"("event":"deferred")", R"("event":"asserted")"),
              HasSubstr("its switch defers compensations"));
}

TEST(ChoiceScenario, TellsWhichOfferIsPlayedAndWhatTheOperatorSays) {
  const Process::Result result = troupe_command({"run", example("shared_capper")});
  EXPECT_EQ(result.status, 0) << result.err;
  for (const char* line :
       {"0 ms +cap B +capper plays its offer 2", "5 s +cap B +line is told: skip",
        "5 s +cap A +capper plays its offer 1"}) {
    EXPECT_THAT(result.out, testing::ContainsRegex(line));
  }
}

TEST(ChoiceScenario, ItsTraceKeepsTheProtocolUnlessTwoOffersArePlayed) {
  const Scratch scratch;
  const std::string path = scratch.path("trace.jsonl");
  ASSERT_EQ(troupe_command({"run", example("shared_capper"), "--trace", path}).status, 0);
  EXPECT_EQ(troupe_command({"check", path}).status, 0);
  std::string trace = read_file(path);
  const std::string dropped = "offer_dropped";
  trace.replace(trace.find(dropped), dropped.size(), "chosen");
  const Process::Result result = troupe_command({"check", scratch.write("wrong.jsonl", trace)});
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.out + result.err, HasSubstr("drops all its other offers"));
}

TEST(ChoiceScenario, BadOffersAndQuestionsAreRefusedWithTheRemedy) {
  const Scratch scratch;
  for (const auto& [step, message] : std::map<std::string, std::string>{
           {"play_any: []", "from 1 to 1000 offers"},
           {"play_any: [{interaction: b, role: r, priority: 9999999}]", "a priority must be"},
           {"play_any: [{interaction: a, role: r}]", "plays itself"},
           {"ask: {question: q, choices: {yes: []}, answer: no}", "choice"},
           {"on_undo: [{ask: {}}]", "cannot be part of a compensation"}}) {
    const std::string file =
        scratch.write("bad.yaml", "{run: a, interactions: {b: {roles: {r: []}}, a: {roles: {r: [{" +
                                      step + "}]}}}}");
    const Process::Result result = troupe_command({"run", file});
    EXPECT_EQ(result.status, 2) << step;
    EXPECT_THAT(result.err, HasSubstr(message));
  }
}

TEST(ResourceScenario, ARivalEntersAZoneOnlyAfterTheCompensationAndADisplayNeverWaits) {
  const Process::Result result = troupe_command({"run", example("shared_zone")});
  EXPECT_EQ(result.status, 0) << result.err;
  for (const char* line : {"0 ms +load +arm keeps resource 1", "3 s +load +arm compensates",
                           "3 s +load +arm releases resource 1",
                           "3 s +unload +arm keeps resource 1", "500 ms +watch +panel finishes"}) {
    EXPECT_THAT(result.out, testing::ContainsRegex(line));
  }
  EXPECT_EQ(troupe_command({"explore", example("shared_zone")}).status, 0);
}

TEST(ResourceScenario, ARetryKeepsWhatItHasAndOnlyADeviceDisplaysAnObject) {
  const Scratch scratch;
  const auto run = [&](const std::string& steps) {
    return troupe_command(
        {"run", scratch.write("steps.yaml",
                              "{objects: {parts: 1}, devices: {screen: 0}, run: a, interactions: "
                              "{a: {roles: {r: [" +
                                  steps +
                                  "]}, handlers: {timeout: {retry: 1, "
                                  "roles: {r: []}}}}}}")});
  };
  EXPECT_THAT(run("{keep: zone}, {raise: timeout}").out, HasSubstr("ends: aborted"));
  EXPECT_THAT(run("{display: {parts: parts}}").err, HasSubstr("only a device displays"));
  EXPECT_THAT(run("{display: {screen: screen}}").err, HasSubstr("only an object has"));
  EXPECT_THAT(run("{on_undo: [{keep: zone}]}").err, HasSubstr("cannot be part of a compensation"));
}

TEST(SwitchScenario, StepsSetSwitchesAndDecide) {
  const Scratch scratch;
  const std::string file = scratch.write("steps.yaml", R"(
exceptions: {jam: universal}
stop_switches: {door: }
hold_switches: {pause: {resume_at: 5s}}
interactions:
  fill:
    held_by: [pause]
    stopped_by: door
    roles: {belt: [{hold: pause}, {sleep: 1s}, {raise: jam}]}
    handlers:
      jam: {retry: {times: 2, max_backoff: 1ms}, roles: {belt: [{decide: retry}, {trip: door}]}}
run: fill
)");
  EXPECT_THAT(troupe_command({"run", file}).out,
              testing::ContainsRegex("6 s +fill +resolves to stopped"));
}

TEST(SwitchScenario, MistakesAreNamedWithTheirPlaceAndRemedy) {
  const Scratch scratch;
  const auto refusal = [&](const std::string& interaction,
                           const std::string& door = "{defer_compensations: true}") {
    const Process::Result result = troupe_command(
        {"run", scratch.write("bad.yaml", "stop_switches: {door: " + door +
                                              "}\nrun: fill\ninteractions: {fill: {" + interaction +
                                              "}}\n")});
    EXPECT_EQ(result.status, 2);
    return result.err;
  };
  const std::string roles = "roles: {belt: []}";
  EXPECT_THAT(refusal(roles + ", stopped_by: dor"), testing::ContainsRegex("bad.yaml:3:.*door"));
  EXPECT_THAT(refusal(roles + ", stopped_by: [door, door]"), HasSubstr("listed twice"));
  EXPECT_THAT(refusal(roles + ", held_by: door"), HasSubstr("hold switch"));
  EXPECT_THAT(refusal(roles + ", stopped_by: {door: {" + roles + ", retry: 1}}"),
              HasSubstr("nothing is retried"));
  EXPECT_THAT(refusal(roles + ", stopped_by: {door: {" + roles + ", rollback_first: true}}"),
              HasSubstr("undone after its reset"));
  EXPECT_THAT(refusal("roles: {belt: [{decide: finish}]}"), HasSubstr("only a handler decides"));
  EXPECT_THAT(refusal(roles + ", handlers: {timeout: {roles: {belt: [{decide: retry}]}}}"),
              HasSubstr("may not retry"));
  EXPECT_THAT(refusal(roles, "{trip_at: 2s, reset_at: 1s}"), HasSubstr("must not come before"));
}

}  // namespace
