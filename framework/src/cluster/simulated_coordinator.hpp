#pragma once

#include "cluster/coordinator.hpp"
#include "runtime/simulator.hpp"

namespace troupe::cluster::detail {

// All the nodes of one execution share a coordinator in memory, which answers in no time. At each
// transaction the simulator may have a node lose its link, or its lease too. Clients with the same
// `link` lose it together.
[[nodiscard]] std::unique_ptr<Coordinator> connect_simulated(troupe::detail::Simulator& simulator,
                                                             const std::string& link);

}  // namespace troupe::cluster::detail
