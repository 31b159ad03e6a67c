#pragma once

#include <functional>

#include "testing/simulation.hpp"

namespace troupe::detail {

[[nodiscard]] Execution replay(Simulation& simulation, const std::function<void()>& program,
                               const ReplayToken& token);

// Looks for an execution that fails in the same way with fewer faults and fewer preemptions.
[[nodiscard]] Execution shrink(Simulation& simulation, const std::function<void()>& program,
                               Execution failure);

}  // namespace troupe::detail
