#include <map>

#include "bottling_line/bottler.hpp"
#include "support/captured_log.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using bottling::Command;
using bottling::State;

// By PackML's numbers: a row for each state, and a column for each command. 0 is a refusal.
constexpr std::array<std::array<int, 10>, 17> state_after_command{{
    {0, 0, 0, 0, 0, 0, 0, 8, 0, 0},     // Clearing
    {15, 0, 0, 0, 0, 0, 0, 8, 0, 0},    // Stopped
    {0, 0, 7, 0, 0, 0, 0, 8, 0, 0},     // Starting
    {0, 3, 7, 0, 0, 0, 0, 8, 0, 0},     // Idle
    {0, 0, 7, 10, 0, 0, 14, 8, 0, 16},  // Suspended
    {0, 0, 7, 10, 0, 13, 0, 8, 0, 16},  // Execute
    {0, 0, 0, 0, 0, 0, 0, 8, 0, 0},     // Stopping
    {0, 0, 0, 0, 0, 0, 0, 0, 0, 0},     // Aborting
    {0, 0, 0, 0, 0, 0, 0, 0, 1, 0},     // Aborted
    {0, 0, 7, 0, 0, 0, 0, 8, 0, 0},     // Holding
    {0, 0, 7, 0, 12, 0, 0, 8, 0, 16},   // Held
    {0, 0, 7, 0, 0, 0, 0, 8, 0, 0},     // Unholding
    {0, 0, 7, 0, 0, 0, 0, 8, 0, 0},     // Suspending
    {0, 0, 7, 0, 0, 0, 0, 8, 0, 0},     // Unsuspending
    {0, 0, 7, 0, 0, 0, 0, 8, 0, 0},     // Resetting
    {0, 0, 7, 0, 0, 0, 0, 8, 0, 0},     // Completing
    {15, 0, 7, 0, 0, 0, 0, 8, 0, 0},    // Completed
}};
const std::map<int, int> state_after_work{{3, 6}, {12, 6},  {14, 6}, {1, 2},  {7, 2},
                                          {8, 9}, {10, 11}, {13, 5}, {15, 4}, {16, 17}};

// The commands that lead to each state, with a wait for the work of all but the last.
std::vector<Command> way_to(State state) {
  using enum Command;
  const auto after_start = [](std::vector<Command> commands) {
    commands.insert(commands.begin(), {reset, start});
    return commands;
  };
  switch (state) {
    case State::stopped: return {};
    case State::resetting:
    case State::idle: return {reset};
    case State::starting:
    case State::execute: return after_start({});
    case State::stopping: return after_start({stop});
    case State::aborting:
    case State::aborted: return after_start({abort});
    case State::clearing: return after_start({abort, clear});
    case State::holding:
    case State::held: return after_start({hold});
    case State::unholding: return after_start({hold, unhold});
    case State::suspending:
    case State::suspended: return after_start({suspend});
    case State::unsuspending: return after_start({suspend, unsuspend});
    default: return after_start({complete});
  }
}

std::string news_of(int state) {
  return "state: " + std::string{bottling::name_of(static_cast<State>(state))};
}

void await_work(const bottling::Machine& machine) {
  troupe::wait_until([&] { return !state_after_work.contains(static_cast<int>(machine.state())); },
                     1min);
}

// Brings a whole machine to the state, and gives the command, if any. Returns false if the schedule
// let the state's work end first.
bool tries_in_state(State state, std::optional<Command> command) {
  bottling::Bottler bottler{{.valves = 1}};
  bottling::Machine& machine = bottler.machine;
  for (const Command step : way_to(state)) {
    await_work(machine);
    if (machine.state() == State::execute) troupe::sleep_for(1s);  // Until its nozzles are down.
    static_cast<void>(machine.take_news());
    EXPECT_TRUE(machine.obey(step));
  }
  const int number = static_cast<int>(state);
  if (!command || !state_after_work.contains(number)) await_work(machine);
  if (!command) {
    EXPECT_THAT(machine.take_news(),
                testing::ElementsAre(news_of(number), news_of(state_after_work.at(number))));
    return true;
  }
  const bool is_accepted = machine.obey(*command);
  std::vector<std::string> news = machine.take_news();
  const auto arrival = std::ranges::find(news, news_of(number));
  if (arrival != news.end()) news.erase(news.begin(), arrival + 1);
  const auto work = state_after_work.find(number);
  if (work != state_after_work.end() && !news.empty() && news.front() == news_of(work->second))
    return false;
  const int next = state_after_command.at(static_cast<std::size_t>(number - 1))
                       .at(static_cast<std::size_t>(*command) - 1);
  EXPECT_EQ(is_accepted, next != 0);
  EXPECT_EQ(news.empty() ? "" : news.front(), next != 0 ? news_of(next) : "");
  EXPECT_THAT(bottler.plant.record().violations, testing::IsEmpty());
  return true;
}

void check_in_state(State state, std::optional<Command> command) {
  SCOPED_TRACE(std::string{bottling::name_of(state)} + ", command " +
               std::to_string(command ? static_cast<int>(*command) : 0));
  const support::CapturedLog
      quiet;  // An aborted machine that is destroyed is not undone, and says so.
  bool has_tried = false;
  for (std::uint64_t seed = 0; seed < 100 && !has_tried; ++seed)
    troupe::testing::simulate({.seed = seed}, [&] { has_tried = tries_in_state(state, command); });
  EXPECT_TRUE(has_tried);
}

TEST(PackMl, ARunningMachineMakesAll49TransitionsAndRefusesEveryOtherCommand) {
  std::size_t transitions = state_after_work.size();
  for (const auto& [state, next] : state_after_work)
    check_in_state(static_cast<State>(state), std::nullopt);
  for (std::size_t state = 1; state <= state_after_command.size(); ++state) {
    for (std::size_t command = 1; command <= bottling::command_names.size(); ++command) {
      check_in_state(static_cast<State>(state), static_cast<Command>(command));
      if (state_after_command.at(state - 1).at(command - 1) != 0) ++transitions;
    }
  }
  EXPECT_EQ(transitions, 49U);
}

}  // namespace
