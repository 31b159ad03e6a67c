#pragma once

#include <exception>
#include <memory>

#include "interaction/local_run.hpp"
#include "transaction/watch.hpp"

namespace troupe::detail {

// The answer of an interaction's preconditions and guards to one cast.
struct Admission {
  enum class Result : std::uint8_t {
    admitted,   // The run's transaction is open, and holds what the guards read.
    blocked,    // A guard is false; `watch` fires when it may have changed.
    rejected,   // With `rejection`, for the whole cast.
    withdrawn,  // With `error`, for the evaluating player alone.
    undecided,  // Interrupted, or out of time.
  };

  Result result = Result::admitted;
  std::exception_ptr error;
  std::shared_ptr<const Rejected> rejection;
  std::shared_ptr<Watch> watch;
  // Only a player inside this many of the enclosing runs, from the top, could fire `watch`.
  std::size_t closed_runs = 0;
  std::size_t rank = 0;  // Of the last check that was made, counting preconditions first.
  bool timed_out = false;
  bool gave_way = false;  // In a deadlock.
};

// Begins the run's transaction, and evaluates in it those that are for this process. Call it
// without the family's lock.
[[nodiscard]] Admission admit(LocalRun& run, PlayerState& player, TimePoint deadline) noexcept;

}  // namespace troupe::detail
