#pragma once

#include "runtime/tracked_wait.hpp"

// Finds cycles of waits. Only a player that must wait for another comes here, so the one mutex that
// the graph has is not on the path of work that does not conflict.
//
// A cycle closes when a wait begins, or when an older wait gains a blocker that is itself waiting.
// Only a transaction with several players can be such a blocker, and it must `search_again`.
namespace troupe::detail {

// Keeps a wait in the graph. Adding it breaks every cycle that it closes, perhaps by ending this
// very wait. The caller holds no spin lock.
class InWaitGraph {
 public:
  explicit InWaitGraph(TrackedWait& wait) noexcept;
  ~InWaitGraph();
  InWaitGraph(const InWaitGraph&) = delete;
  InWaitGraph& operator=(const InWaitGraph&) = delete;

 private:
  TrackedWait& wait_;
  const TrackedWait* const outer_;  // Of the same waiter.
};

// Breaks every cycle through a wait of the group. The caller holds no spin lock.
void search_again(WaitGroup& group) noexcept;

}  // namespace troupe::detail
