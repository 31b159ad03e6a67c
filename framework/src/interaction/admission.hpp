#pragma once

#include <exception>
#include <memory>

#include "interaction/run.hpp"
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
  bool timed_out = false;
  bool gave_way = false;  // In a deadlock.
};

// Evaluates them for the run's seats, on `seat`'s player and without the family's lock.
[[nodiscard]] Admission admit(Run& run, Seat& seat, TimePoint deadline) noexcept;

// The same for any back end, in a transaction that has just begun.
[[nodiscard]] Admission audition(const Script& script, const Objects& objects,
                                 Transaction& transaction, PlayerState& player,
                                 TimePoint deadline) noexcept;

// Takes back an admission.
void revoke(Run& run) noexcept;

}  // namespace troupe::detail
