#pragma once

#include "interaction/role_driver.hpp"

// The machine sees that every player of a run waits for the others. Only their own process knows
// whether something is on its way to wake one, and who holds a lock. Both need the family's lock.
namespace troupe::detail {

// Reports a stall in the runs that the driver's player is in, innermost first. Call it whenever
// that player begins to wait, or moves have come from another node.
void check_for_stall(RoleDriver& driver, Effects& effects) noexcept;

// Has the wait of a member of a stalled run end in Deadlock, if it is in this process.
void break_off_wait(const Participant& victim, Effects& effects) noexcept;

}  // namespace troupe::detail
