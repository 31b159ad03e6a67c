#pragma once

#include "interaction/seat.hpp"

namespace troupe::detail {

// A run has stalled when each of its players is blocked on something that only the others could
// provide: a message, a nested entry, the end of the stage, or a lock held inside the run.
//
// Looks for a stall in the runs that `seat` is in, innermost first, and ends it with a deadlock.
// Call it under the family's lock whenever a player blocks.
void break_stall(Seat& seat, Effects& effects) noexcept;

}  // namespace troupe::detail
