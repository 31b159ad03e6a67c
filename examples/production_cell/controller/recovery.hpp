#pragma once

#include <troupe/troupe.hpp>
#include <vector>

#include "controller/devices.hpp"

namespace cell {

// Each player brings the record of its own station.
using Role = troupe::Role<Station>;

// For an interaction in which a press takes part, with its number as the key.
struct PressPart {
  const Role* role = nullptr;
  bool is_retried = true;  // Before it is taken out of service.
};

// An interaction of these roles that retries stalls, and stops the cell safely if that fails. A
// press is first taken out of service instead.
[[nodiscard]] troupe::Definition recoverable(Devices& devices, const std::string& name,
                                             const std::vector<Role>& roles,
                                             const PressPart& press = {});

[[nodiscard]] std::size_t press_of(const troupe::Act& act);

}  // namespace cell
