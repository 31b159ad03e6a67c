#include "bottling_line/packml.hpp"

#include <algorithm>
#include <initializer_list>

namespace bottling {

std::optional<State> after_command(State state, Command command) {
  using enum State;
  const auto is_in = [state](std::initializer_list<State> states) {
    return std::ranges::find(states, state) != states.end();
  };
  const auto to = [](State next, bool is_allowed) {
    return is_allowed ? std::optional{next} : std::nullopt;
  };
  switch (command) {
    case Command::reset: return to(resetting, is_in({stopped, completed}));
    case Command::start: return to(starting, is_in({idle}));
    case Command::stop:
      return to(stopping, !is_in({clearing, stopped, stopping, aborting, aborted}));
    case Command::hold: return to(holding, is_in({execute, suspended}));
    case Command::unhold: return to(unholding, is_in({held}));
    case Command::suspend: return to(suspending, is_in({execute}));
    case Command::unsuspend: return to(unsuspending, is_in({suspended}));
    case Command::abort: return to(aborting, !is_in({aborting, aborted}));
    case Command::clear: return to(clearing, is_in({aborted}));
    case Command::complete: return to(completing, is_in({execute, held, suspended}));
  }
  return std::nullopt;
}

std::optional<State> after_work(State state) {
  using enum State;
  switch (state) {
    case starting:
    case unholding:
    case unsuspending: return execute;
    case clearing:
    case stopping: return stopped;
    case aborting: return aborted;
    case holding: return held;
    case suspending: return suspended;
    case resetting: return idle;
    case completing: return completed;
    default: return std::nullopt;
  }
}

}  // namespace bottling
