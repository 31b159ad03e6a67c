#pragma once

#include <functional>
#include <optional>

#include "interaction/role_driver.hpp"

// The player's own part in a hold: its clock, the outputs that it drives, and its HoldHooks. For
// the innermost driver of a `holdable` player, without the family's lock.
namespace troupe::detail {

// See Enclosure::heed_hold.
[[nodiscard]] HoldEffect pause_if_held(RoleDriver& driver) noexcept;

// The role's body has been left. Whatever is still paused in it stays so.
void end_pause_with_role(RoleDriver& driver) noexcept;

// None of the devices that are paused in this driver's role or compensation will be resumed.
void leave_devices_paused(const RoleDriver& driver) noexcept;

// Calls one function of a HoldHooks, and returns what it throws.
[[nodiscard]] std::optional<Raising> try_hook(RoleDriver& owner,
                                              const std::function<void()>& hook) noexcept;

// The player is leaving a nested run. What it still drives is now the enclosing role's.
void pass_devices_up(const RoleDriver& driver) noexcept;

}  // namespace troupe::detail
