#pragma once

#include "console/json.hpp"
#include "troupe/snapshot.hpp"

namespace troupe::detail {

// Adds a member to `state` for each part of the snapshot, and "stuck" for its chains of waits.
void add_snapshot(const Snapshot& snapshot, Json& state);

}  // namespace troupe::detail
