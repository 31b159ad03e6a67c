#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "troupe/time.hpp"

namespace troupe::testing {

enum class Strategy : std::uint8_t {
  // Every choice is drawn from the seed.
  random,
  // Probabilistic concurrency testing (PCT): players get random priorities, which change at
  // `preemptions` random points. Good at bugs that need one player to be held back for long.
  priority,
  // Every schedule with at most `preemptions` preemptions.
  bounded,
  // Every order of steps that can make a difference, however many preemptions it takes. It relies
  // on players sharing data only through Troupe, or declaring each use with `touch`.
  exhaustive,
  // Takes turns between `random`, `priority` and two methods that first learn which steps conflict,
  // and then vary the order of those. Good at bugs that hide in a crowd.
  mixed,
};

// One execution of the program.
struct Schedule {
  std::string replay;  // The token that repeats it.
  std::size_t preemptions = 0;
  std::string failure;  // Empty if it passed.
  bool hung = false;    // The failure is that the program could not finish.
};

struct ExploreOptions {
  Strategy strategy = Strategy::mixed;
  // The most executions, not counting those that confirm and shrink a failure.
  std::uint64_t schedules = 1000;
  std::size_t preemptions = 2;
  std::uint64_t seed = 0;
  // After this many scheduling decisions an execution counts as never ending.
  std::uint64_t max_steps = 100'000;

  // Each of these is thrown in turn at every checkpoint that is not shielded, in a body or handler.
  std::vector<std::exception_ptr> inject = {};
  // 1 to inject them singly, or 2 for every pair as well.
  std::size_t faults = 1;
  // Also inject at spawned players' checkpoints outside any run.
  bool inject_outside_roles = false;

  // Runs only the schedule of this token. The environment variable TROUPE_REPLAY does the same.
  std::string replay = {};

  // If set, it is called after every execution, on the thread that has run it, and a failure does
  // not end the search. Calls never overlap, but with several threads they come in no set order.
  std::function<void(const Schedule&)> on_schedule = nullptr;

  // At each write of each node of a cluster, also try losing its link briefly, losing that for
  // longer than its lease, and losing the node at once. These count as `faults` too.
  bool lose_nodes_and_links = false;

  // Also throw each of `inject` at every unshielded checkpoint of a compensation. These are counted
  // apart, so there may be `faults` of them on top of the others.
  bool inject_into_compensations = false;

  // Trip each StopSwitch of the interactions that are played: after every step, and half way
  // through every time that all players wait. It is reset this much later. These count as `faults`.
  std::optional<Duration> trip_for = std::nullopt;
  // The same for each HoldSwitch.
  std::optional<Duration> hold_for = std::nullopt;

  // How many executions may be under way at once; 0 is one for each core. The result is the same
  // for any number, but with more than one, calls of the program must share no state that changes.
  std::size_t threads = 1;
};

// What no execution came to, in one interaction.
struct Unreached {
  std::string interaction;
  // A handler's own handler is given as "outer > inner".
  std::vector<std::string> handlers = {};
  // Exceptions of its tree that were never raised in the same stage; the first 10,000 such pairs.
  // The built-in ones are left out, and so is a parent or a combination that was never raised.
  std::vector<std::pair<std::string, std::string>> pairs = {};
};

struct Exploration {
  std::uint64_t schedules = 0;
  // True only if no schedule that could give another result was left untried.
  bool exhaustive = false;
  // A replay did not take the course that it took when its token was made.
  bool diverged = false;
  // The first failure, shrunk to few preemptions.
  std::optional<Schedule> failure;
  // All of that in words, with how to replay a failure.
  std::string summary;
  // Empty if a failure ended the search, and after a replay.
  std::vector<Unreached> unreached = {};

  // True if it passed.
  explicit operator bool() const noexcept { return !failure; }
};

std::ostream& operator<<(std::ostream& out, const Exploration& exploration);

// Runs `program` many times, as `simulate` does, under different schedules.
//
// An execution fails if the program throws or cannot finish, if a player ends with an exception
// that nobody joins, or if the interaction protocol is broken. The exploration also fails if the
// program does not behave the same under the same schedule, or never has two players to choose
// between. So the program must make its state afresh each time. Throws UsageError for bad options
// or a bad token.
[[nodiscard]] Exploration explore(const std::function<void()>& program,
                                  const ExploreOptions& options = {});

// Declares that the caller is about to use the plain data that goes by `name`. Another player may
// run first. Not a checkpoint, and outside a simulation it does nothing.
void touch(std::string_view name);

}  // namespace troupe::testing
