#pragma once

#include <span>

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
// waits for that. Lets go of the lock and waits in the graph until
// any of the player's `entrants` has nobody in its way. A chooser has one for each offer.
[[nodiscard]] WaitResult wait_for_run_or_guard(RoleDriver& driver,
                                               std::span<RoleDriver* const> entrants,
                                               Waiter& waiter, FamilyLock& lock,
                                               TrackedWait::WayOut way_out) noexcept;

// The run now needs an answer from a chooser, which may be stuck in the guard of another offer.
// Wakes the players that wait as above, so that the graph is searched again.
void renew_entrants_waits(const LocalRun& run, Effects& effects) noexcept;

}  // namespace troupe::detail
