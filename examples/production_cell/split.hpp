#pragma once

#include <troupe/cluster.hpp>

#include "controller/controller.hpp"
#include "production.hpp"

namespace cell {

// Runs one side's controller as a node of a cluster. The forge's process also has its `own` plant
// and the order; the other passes null. Throws troupe::cluster::ClusterError if it cannot join.
[[nodiscard]] Report produce_split(const troupe::cluster::Access& access, LockstepPlant* own,
                                   const Order& order);

}  // namespace cell
