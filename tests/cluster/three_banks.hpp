#pragma once

#include <cstdint>
#include <troupe/testing.hpp>

namespace support {

// Explores payments between accounts on three simulated nodes, any of which may lose its link or be
// lost at any write. An execution fails if the nodes disagree about a payment, or anything is left
// in the cluster. A `full` payment has guards, nesting, compensations, a fault and a handler.
[[nodiscard]] troupe::testing::Exploration explore_three_banks(bool full, std::uint64_t schedules,
                                                               std::size_t faults);

}  // namespace support
