#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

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
};

// One execution of the program.
struct Schedule {
  std::string replay;  // The token that repeats it.
  std::size_t preemptions = 0;
  std::string failure;  // Empty if it passed.
  bool hung = false;    // The failure is that the program could not finish.
};

struct ExploreOptions {
  Strategy strategy = Strategy::random;
  // The most executions, not counting those that confirm and shrink a failure.
  std::uint64_t schedules = 1000;
  std::size_t preemptions = 2;
  std::uint64_t seed = 0;
  // After this many scheduling decisions an execution counts as never ending.
  std::uint64_t max_steps = 100'000;

  // Each of these is thrown in turn at every checkpoint that is not shielded, in a role's body.
  std::vector<std::exception_ptr> inject = {};
  // 1 to inject them singly, or 2 for every pair as well.
  std::size_t faults = 1;
  // Also inject at spawned players' checkpoints outside any run.
  bool inject_outside_roles = false;

  // Runs only the schedule of this token. The environment variable TROUPE_REPLAY does the same.
  std::string replay = {};

  // If set, it is called after every execution, and a failure does not end the search.
  std::function<void(const Schedule&)> on_schedule = nullptr;

  // At each write of each node of a cluster, also try losing its link briefly, losing that for
  // longer than its lease, and losing the node at once. These count as `faults` too.
  bool lose_nodes_and_links = false;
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
