#pragma once

#include <troupe/troupe.hpp>
#include <vector>

#include "controller/devices.hpp"

namespace cell {

// Each player brings the record of its own station.
using Role = troupe::Role<Station>;

// An interaction of these roles that retries stalls, and stops the cell safely if that fails. If
// one role is a `press`, whose number is the key, that press is first taken out of service instead.
// Without `patience`, nothing is retried.
[[nodiscard]] troupe::Definition recoverable(Devices& devices, const std::string& name,
                                             const std::vector<Role>& roles,
                                             const Role* press = nullptr, bool patience = true);

[[nodiscard]] std::size_t press_of(const troupe::Act& act);

}  // namespace cell
