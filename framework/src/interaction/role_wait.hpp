#pragma once

#include "interaction/seat.hpp"
#include "runtime/tracked_wait.hpp"

namespace troupe::detail {

// A player that holds a mutex or an operation can keep outsiders waiting while it waits for the
// other roles. So its blockage goes into the wait graph, as a wait for any one of those roles that
// is not itself blocked inside the run.
//
// Lets go of the family's lock and waits so, if the seat's player is such an owner. Otherwise it is
// one role fewer that could help the family's owners, and their waits are searched again.
[[nodiscard]] WaitResult wait_among_owners(Seat& seat, Waiter& waiter, Section& section,
                                           TimePoint deadline) noexcept;

// Such an owner, or a call on a pool, may also keep an earlier run or a guard from ending while it
// waits for that. Lets go of the lock and waits, in the graph, for whoever occupies its lane.
[[nodiscard]] WaitResult wait_for_lane(Seat& seat, Waiter& waiter, Section& section,
                                       TrackedWait::WayOut way_out) noexcept;

}  // namespace troupe::detail
