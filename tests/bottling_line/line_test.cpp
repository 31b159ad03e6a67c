#include <sstream>

#include "bottling_line/campaign.hpp"
#include "bottling_line/console.hpp"
#include "support/process.hpp"
#include "support/scratch.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

// Types a script, whose lines end with semicolons, on the simulated clock. Returns what is shown.
std::string transcript_of(const std::string& script, const bottling::Setup& setup = {}) {
  std::ostringstream shown;
  troupe::testing::simulate({}, [&] {
    bottling::Bottler bottler{setup};
    bottling::Console console{bottler, shown};
    std::istringstream lines{script};
    for (std::string line; std::getline(lines, line, ';'); console.show_news()) {
      console.carry_out(line);
      while (console.is_waiting()) troupe::sleep_for(20ms);
    }
    bottler.shut_down();
    console.show_status();
  });
  EXPECT_THAT(shown.str(), Not(HasSubstr("violation")));
  return shown.str();
}

const std::string start_up = "reset; wait idle; start; wait execute;";
const std::string wind_up = "complete; wait completed; status";

TEST(BottlingLine, FillsWithAnyNumberOfValves) {
  const std::string script = start_up + "sleep 1;" + wind_up;
  for (const std::size_t valves : {1U, 32U}) {
    EXPECT_THAT(transcript_of(script, {.valves = valves}),
                HasSubstr("completed: " + std::to_string(2 * valves) + " good, 0 rejected"));
  }
}

TEST(BottlingLine, ItsOperatorRetriesSkipsOrAborts) {
  const std::string clogged = "break valve-a;" + start_up + "sleep 2.9; hold; sleep 1; repair;";
  const std::string retried = transcript_of(clogged + "answer retry;" + wind_up);
  EXPECT_THAT(retried,
              ContainsRegex("question: line a: fill.*line a valve 4 weight.*retry, skip, abort"));
  EXPECT_THAT(retried, HasSubstr("completed: 8 good, 0 rejected"));
  EXPECT_THAT(transcript_of(clogged + "answer skip;" + wind_up),
              HasSubstr("completed: 4 good, 4 rejected"));
  EXPECT_THAT(transcript_of(clogged + "answer abort; sleep 1; status"),
              ContainsRegex("alarm: fill aborted.*aborted: 0 good"));
}

TEST(BottlingLine, ARinseGoesAheadOfACrateThatIsAlreadyWaiting) {
  troupe::testing::simulate({}, [] {
    bottling::Bottler bottler{{}};
    ASSERT_TRUE(bottler.machine.obey(bottling::Command::reset));
    troupe::sleep_for(1s);
    ASSERT_TRUE(bottler.machine.obey(bottling::Command::start));
    const auto is_at_capper = [](const auto& line) {
      return line.crate.get() == bottling::Barrier::capper;
    };
    troupe::wait_until([&] { return std::ranges::all_of(bottler.signals.lines, is_at_capper); },
                       1min);
    bottler.production.ask_for_rinse();
    troupe::wait_until([&] { return bottler.signals.rinse.get(); }, 1min);
    troupe::sleep_for(400ms);
    EXPECT_EQ(std::ranges::count_if(bottler.signals.lines, is_at_capper), 1);
  });
}

TEST(BottlingLine, WithItsDoorOpenTheNozzlesStayDownUntilItIsClosedAndCleared) {
  troupe::testing::simulate({}, [] {
    using enum bottling::Command;
    bottling::Bottler bottler{{}};
    const bottling::LineSignals& line = bottler.signals.lines.front();
    ASSERT_TRUE(bottler.machine.obey(reset));
    troupe::sleep_for(1s);
    ASSERT_TRUE(bottler.machine.obey(start));
    troupe::wait_until([&] { return line.valves.front().open.get(); }, 1min);
    bottler.plant.set({.lines = {}, .door_open = true});
    troupe::sleep_for(1s);
    EXPECT_TRUE(bottler.signals.are_still());
    ASSERT_TRUE(bottler.machine.obey(clear));
    troupe::sleep_for(1min);
    EXPECT_EQ(line.nozzles.stroke.get(), bottling::Stroke::out);
    bottler.plant.set({});
    troupe::wait_until([&] { return bottler.machine.state() == bottling::State::stopped; }, 1min);
    EXPECT_EQ(line.nozzles.stroke.get(), bottling::Stroke::in);
  });
}

TEST(BottlingLine, ItsPlantReportsEachKindOfHarm) {
  using Change = std::function<void(bottling::Commands&)>;
  const auto violations_of = [](const Change& change, const bottling::Conditions& conditions) {
    bottling::Plant plant{1, 1, 0};
    plant.set(conditions);
    bottling::Commands commands;
    change(commands);
    for (auto time = 0ms; time < 3s; time += 40ms) plant.write(time, commands);
    return plant.record().violations;
  };
  const std::vector<std::pair<Change, std::string>> harms{
      {[](auto& told) { told.lines[0].belt = true; }, "leaves as good"},
      {[](auto& told) { told.lines[0].valves[0] = true; }, "nozzle up"},
      {[](auto& told) { told.lines[1].nozzles_out = true; }, "nozzles come down where"},
      {[](auto& told) { told.traverse = 1; }, "end stop"},
      {[](auto& told) { told.head_out = true; }, "head comes down where"}};
  for (const auto& [change, harm] : harms)
    EXPECT_THAT(violations_of(change, {}), testing::Contains(HasSubstr(harm)));
  const Change rinse = [](auto& told) { told.rinse = true; };
  EXPECT_THAT(violations_of(rinse, {}), testing::IsEmpty());
  EXPECT_THAT(violations_of(rinse, {.lines = {}, .door_open = true}),
              testing::Contains(HasSubstr("door open")));
}

TEST(BottlingLine, ShiftsWithRandomMishapsDoNoHarmAndLoseNoBottle) {
  bottling::Tally tally;
  for (std::uint64_t seed = 0; seed < 30; ++seed)
    ASSERT_NO_THROW(bottling::try_a_shift(seed, tally)) << seed;
  for (const std::int64_t count : {tally.good, tally.rejected, tally.rinses, tally.holds,
                                   tally.stops, tally.aborts, tally.answers})
    EXPECT_GT(count, 0);
}

TEST(BottlingLine, ItsTotalsOutlastIt) {
  const Scratch scratch;
  const bottling::Setup setup{.totals_file = scratch.path("totals")};
  EXPECT_THAT(transcript_of(start_up + "sleep 1;" + wind_up, setup),
              HasSubstr("completed: 8 good"));
  EXPECT_THAT(transcript_of(start_up + "sleep 1;" + wind_up, setup),
              HasSubstr("completed: 16 good"));
}

TEST(BottlingLine, ABadLineSaysWhatWouldDo) {
  for (const auto& [line, remedy] : std::vector<std::pair<std::string, std::string>>{
           {"start", "in the state stopped it takes only reset, abort"},
           {"strat", "try: help"},
           {"sleep nan", "seconds from 0"},
           {"wait long", "the states are clearing"},
           {"wait execute", "gave up waiting"},
           {"break capper", "the parts are"},
           {"answer skip", "no question is open"},
           {std::string{"r\0e\0", 4}, "UTF-16"}}) {
    EXPECT_THAT(transcript_of(line), HasSubstr(remedy));
  }
}

TEST(BottlingLine, TheProgramTakesCommandsOnItsInputAsWindowsSavesThem) {
  Process program{{PROGRAMS "/bottling-line", "--valves", "2"}};
  program.write("\xef\xbb\xbfReset\r\nwait Idle  # homed\r\n\r\nABORT\r\nwait aborted");
  program.close_input();
  const Process::Result result = program.finish();
  EXPECT_EQ(result.status, 0) << result.out << result.err;
  EXPECT_THAT(result.out,
              ContainsRegex("state: idle\nstate: aborting\nstate: aborted\naborted: 0 good"));
}

}  // namespace
