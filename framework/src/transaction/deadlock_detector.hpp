#pragma once

#include "transaction/lock_wait.hpp"

// Finds cycles of lock waits. Only a player that must wait for a lock comes here, so the one mutex
// that the graph has is not on the path of work that does not conflict.
namespace troupe::detail {

// Adds the wait, and breaks every cycle that it closes, perhaps by ending this very wait.
void enter_wait_graph(LockWait& wait) noexcept;
void leave_wait_graph(LockWait& wait) noexcept;

// Breaks every cycle through a wait in the tree of `root`.
void search_again(Transaction& root) noexcept;

}  // namespace troupe::detail
