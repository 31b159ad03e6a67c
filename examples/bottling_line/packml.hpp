#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <ostream>
#include <string_view>

// The states and commands that packaging machines share, with PackML's numbers.
namespace bottling {

enum class State : std::uint8_t {
  clearing = 1,
  stopped,
  starting,
  idle,
  suspended,
  execute,
  stopping,
  aborting,
  aborted,
  holding,
  held,
  unholding,
  suspending,
  unsuspending,
  resetting,
  completing,
  completed,
};

enum class Command : std::uint8_t {
  reset = 1,
  start,
  stop,
  hold,
  unhold,
  suspend,
  unsuspend,
  abort,
  clear,
  complete,
};

// In the order of their numbers.
inline constexpr auto state_names = std::to_array<std::string_view>(
    {"clearing", "stopped", "starting", "idle", "suspended", "execute", "stopping", "aborting",
     "aborted", "holding", "held", "unholding", "suspending", "unsuspending", "resetting",
     "completing", "completed"});
inline constexpr auto command_names =
    std::to_array<std::string_view>({"reset", "start", "stop", "hold", "unhold", "suspend",
                                     "unsuspend", "abort", "clear", "complete"});

[[nodiscard]] inline std::string_view name_of(State state) {
  return state_names.at(static_cast<std::size_t>(state) - 1);
}

inline std::ostream& operator<<(std::ostream& out, State state) { return out << name_of(state); }

// Nothing if the command is refused in that state.
[[nodiscard]] std::optional<State> after_command(State state, Command command);
// Nothing if the state has no work of its own, and lasts until a command.
[[nodiscard]] std::optional<State> after_work(State state);

}  // namespace bottling
