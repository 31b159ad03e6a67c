#pragma once

#include "interaction/role_driver.hpp"
#include "runtime/tracked_wait.hpp"

namespace troupe::detail {

// A player that holds a mutex or an operation can keep outsiders waiting while it waits for the
// other roles. So its wait goes into the wait graph, as one for any of those roles that is not
// itself blocked inside the run.
//
// Lets go of the family's lock and waits so, if the driver's player is such an owner. Otherwise it
// is one role fewer that could help the family's owners, and their waits are searched again.
[[nodiscard]] WaitResult wait_among_owners(RoleDriver& driver, Waiter& waiter, FamilyLock& lock,
                                           TimePoint deadline) noexcept;

// Such an owner, or a call on a pool, may also keep an earlier run or a guard from ending while it
// waits for that. Lets go of the lock and waits, in the graph, for the players of that run or
// guard.
[[nodiscard]] WaitResult wait_for_run_or_guard(RoleDriver& driver, Waiter& waiter, FamilyLock& lock,
                                               TrackedWait::WayOut way_out) noexcept;

}  // namespace troupe::detail
