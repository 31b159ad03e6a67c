#include "transaction/deadlock_detector.hpp"

#include <algorithm>
#include <mutex>
#include <vector>

#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

// Never held across a suspension. While it is held no wait can leave the graph, so the waits, their
// objects and their transactions all stay alive.
constinit std::mutex graph_mutex;
constinit std::uint64_t searches = 0;

using Cycle = std::vector<LockWait*>;

// Calls `visit(other, through_guard)` for each wait that must end before `wait` can.
//
// A lock comes within reach only when it has passed up to an ancestor of the waiter. So the waiter
// depends on every wait in the holder's branch of the tree, whichever role is doing the waiting.
// A guard's locks may yet be let go, so there the branch is only the guard.
template <class Visit>
void for_each_dependency(const LockWait& wait, std::uint64_t search, const Visit& visit) {
  const Transaction& own = wait.access.transaction;
  const auto follow = [&](const Transaction& blocker, const PlayerState* player) {
    const Transaction* const guard = blocker.guard();
    for (LockWait& other : blocker.root().waits) {
      const Transaction& theirs = other.access.transaction;
      const bool in_branch = blocker.kinship(theirs) > blocker.kinship(own) &&
                             (guard == nullptr || guard == theirs.guard());
      if ((in_branch || &other.access.player == player) && other.waiter.undisturbed()) {
        visit(other, guard != nullptr);
      }
    }
  };
  LockTable{wait.access.object}.for_each_blocker(wait.access, follow, search);
}

// Breadth first: the shortest cycle leaves out players that merely queue among those in it.
Cycle find_cycle(LockWait& start) {
  const std::uint64_t search = ++searches;
  std::vector<LockWait*> frontier{&start};
  for (std::size_t next = 0; next < frontier.size() && start.search != search; ++next) {
    LockWait* const from = frontier[next];
    for_each_dependency(*from, search, [&](LockWait& other, bool through_guard) {
      if (other.search == search) {
        // Stepping back helps only if the guard is all that stands in the way.
        if (other.reached_from == from) other.reached_through_guard &= through_guard;
        return;
      }
      other.search = search;
      other.reached_from = from;
      other.reached_through_guard = through_guard;
      frontier.push_back(&other);
    });
  }
  Cycle cycle;
  if (start.search != search) return cycle;
  for (LockWait* wait = &start; cycle.empty() || wait != &start; wait = wait->reached_from) {
    cycle.push_back(wait);
  }
  std::ranges::reverse(cycle);
  return cycle;
}

std::string describe(const Cycle& cycle) {
  std::string text;
  for (const LockWait* wait : cycle) {
    append_item(text,
                wait->access.player.describe() + (text.empty() ? " waits " : ", which waits ") +
                    wait->describe(),
                ", blocked by ");
  }
  return "deadlock: " + text + ", blocked by " + cycle.front()->access.player.describe();
}

// Returns false if nobody in the cycle can be made to stop waiting.
bool break_cycle(Cycle& cycle, Wakeups& wakeups) {
  for (LockWait* wait : cycle) {
    if (!wait->reached_through_guard || !wait->can_be_victim()) continue;
    wait->give_way(wakeups);
    return true;
  }
  const auto victim = std::ranges::min_element(
      cycle, [](const LockWait* left, const LockWait* right) { return left->loses_to(*right); });
  std::ranges::rotate(cycle, victim);
  if (!cycle.front()->can_be_victim()) return false;
  std::size_t enclosing = Transaction::max_depth;
  for (const LockWait* wait : cycle) {
    enclosing =
        std::min(enclosing, wait->access.transaction.kinship(cycle.front()->access.transaction));
  }
  cycle.front()->fail(describe(cycle), enclosing, wakeups);
  return true;
}

void break_cycles_through(LockWait& wait, Wakeups& wakeups) {
  while (wait.waiter.undisturbed()) {
    Cycle cycle = find_cycle(wait);
    if (cycle.empty() || !break_cycle(cycle, wakeups)) return;
  }
}

}  // namespace

void enter_wait_graph(LockWait& wait) noexcept {
  touch(Global::wait_graph);
  Transaction& root = wait.access.transaction.root();
  Wakeups wakeups;
  const std::lock_guard guard{graph_mutex};
  root.waits.push_back(wait);
  root.wait_count.fetch_add(1);
  break_cycles_through(wait, wakeups);
}

void leave_wait_graph(LockWait& wait) noexcept {
  touch(Global::wait_graph);
  Transaction& root = wait.access.transaction.root();
  const std::lock_guard guard{graph_mutex};
  root.waits.erase(wait);
  root.wait_count.fetch_sub(1);
}

void search_again(Transaction& root) noexcept {
  touch(Global::wait_graph);
  if (root.wait_count.load() == 0) return;
  Wakeups wakeups;
  const std::lock_guard guard{graph_mutex};
  for (LockWait& wait : root.waits) break_cycles_through(wait, wakeups);
}

}  // namespace troupe::detail
