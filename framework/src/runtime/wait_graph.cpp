#include "runtime/wait_graph.hpp"

#include <utility>

namespace troupe::detail {
namespace {

bool still_waits(TrackedWait& wait, Wakeups& wakeups) noexcept {
  if (wait.is_outdated()) static_cast<void>(wakeups.claim(wait.waiter));
  return wait.waiter.undisturbed();
}

Doubt doubt_about(const Blocker& blocker, const TrackedWait& wait) noexcept {
  if (blocker.supposed) return Doubt::supposed_owner;
  const bool in_role = blocker.joined && wait.waiter.player().enclosure != nullptr;
  return in_role ? Doubt::joined_role : Doubt::absent;
}

// Turns the path by which `start` was reached into a ring. Returns whether each wait in it needs
// all of its blockers.
bool link_cycle(TrackedWait& start) noexcept {
  bool certain = true;
  TrackedWait* wait = &start;
  do {
    certain = certain && wait->notes.needs == TrackedWait::Needs::all;
    wait->notes.reached_from->notes.next = wait;
    wait = wait->notes.reached_from;
  } while (wait != &start);
  return certain;
}

}  // namespace

void WaitGraph::add(TrackedWait& wait) noexcept {
  waits_.insert(wait);
  if (wait.group == nullptr) return;
  wait.group->waits.push_back(wait);
  wait.group->size.fetch_add(1);
}

void WaitGraph::remove(TrackedWait& wait) noexcept {
  waits_.erase(waits_.iterator_to(wait));
  if (wait.group == nullptr) return;
  wait.group->waits.erase(wait);
  wait.group->size.fetch_sub(1);
}

bool WaitGraph::find_cycle(TrackedWait& start, DoubtfulBlockers doubtful,
                           Wakeups& wakeups) noexcept {
  doubtful_ = doubtful;
  if (!still_waits(start, wakeups) || !spread(start, Extent::until_cycle, wakeups)) return false;
  if (link_cycle(start)) return true;
  // A wait that needs only one of its blockers may be freed by one that is outside this cycle.
  spread(start, Extent::everything, wakeups);
  mark_stuck_waits(start);
  if (!spread(start, Extent::stuck_waits, wakeups)) return false;
  link_cycle(start);
  return true;
}

// Calls `visit` with each wait that must end before the blocker can get out of the way.
//
// A lock comes within reach only when it has passed up to an ancestor of the waiter. So the waiter
// depends on every wait in the holder's branch of the tree, whichever role is doing the waiting.
// A guard's locks may yet be let go, so there the branch is only the guard.
template <class Visit>
void WaitGraph::for_each_wait_of(const Blocker& blocker, const TrackedWait& blocked,
                                 std::uint64_t search, const Visit& visit) noexcept {
  if (blocker.player != nullptr) {
    for (auto [wait, end] = waits_.equal_range(blocker.player); wait != end; ++wait) {
      if (doubtful_ == DoubtfulBlockers::count || doubt_about(blocker, *wait) == Doubt::absent)
        visit(*wait);
    }
  }
  if (blocker.transaction == nullptr) return;
  const List<TrackedWait>& in_tree = blocker.transaction->root().waits_in_tree.waits;
  if (in_tree.empty()) return;
  const TransactionNode* branch = blocker.transaction->branch_apart_from(*blocked.transaction);
  if (branch == nullptr) return;
  const TransactionNode* const guard = blocker.transaction->guard();
  if (guard != nullptr && branch->encloses(*guard)) branch = guard;
  if (search != 0 && std::exchange(branch->searched_in, search) == search) return;
  // NOLINTNEXTLINE(misc-const-correctness): one of the visitors changes it.
  for (TrackedWait& wait : in_tree) {
    if (branch->encloses(*wait.transaction)) visit(wait);
  }
}

// Lists, from `start` by way of `notes.next`, the waits that it depends on. Returns whether it is
// among them. Breadth first: the shortest cycle leaves out players that merely queue in it.
bool WaitGraph::spread(TrackedWait& start, Extent extent, Wakeups& wakeups) noexcept {
  const std::uint64_t search = ++searches_;
  TrackedWait* from = &start;
  TrackedWait* last = &start;
  start.notes.next = nullptr;
  const auto reach = [&](TrackedWait& wait, const Blocker& blocker) {
    TrackedWait::Notes& notes = wait.notes;
    const bool through_guard =
        blocker.transaction != nullptr && blocker.transaction->guard() != nullptr;
    if (notes.reached_in == search) {
      // Stepping back helps only if the guard is all that stands in the way.
      if (notes.reached_from == from) notes.through_guard &= through_guard;
      return;
    }
    if (extent == Extent::stuck_waits && notes.stuck_in != stuck_mark_) return;
    if (!still_waits(wait, wakeups)) return;
    notes.reached_in = search;
    notes.reached_from = from;
    notes.through_guard = through_guard;
    notes.only_ahead = blocker.only_ahead;
    notes.doubt = doubt_about(blocker, wait);
    if (&wait == &start) return;
    notes.next = nullptr;
    last->notes.next = &wait;
    last = &wait;
  };
  const auto follow = [&](const Blocker& blocker) {
    for_each_wait_of(blocker, *from, search, [&](TrackedWait& wait) { reach(wait, blocker); });
  };
  for (; from != nullptr; from = from->notes.next) {
    from->notes.needs = from->for_each_blocker(BlockerVisitor{follow, search});
    if (start.notes.reached_in == search && extent != Extent::everything) break;
  }
  return start.notes.reached_in == search;
}

// Supposes that all the listed waits are stuck, and then frees those that need not be.
void WaitGraph::mark_stuck_waits(TrackedWait& start) noexcept {
  ++stuck_mark_;
  for (TrackedWait* wait = &start; wait != nullptr; wait = wait->notes.next)
    wait->notes.stuck_in = stuck_mark_;
  for (bool freed = true; std::exchange(freed, false);) {
    for (TrackedWait* wait = &start; wait != nullptr; wait = wait->notes.next) {
      if (wait->notes.stuck_in != stuck_mark_ || is_held_by_stuck_waits(*wait)) continue;
      wait->notes.stuck_in = 0;
      freed = true;
    }
  }
}

bool WaitGraph::is_held_by_stuck_waits(const TrackedWait& wait) noexcept {
  std::size_t blockers = 0;
  std::size_t stuck_blockers = 0;
  bool stuck = false;
  const auto count = [&](const Blocker& blocker) {
    if (blocker.with_previous && stuck) return;
    stuck = false;
    for_each_wait_of(blocker, wait, 0, [&](const TrackedWait& other) {
      stuck = stuck || (other.notes.stuck_in == stuck_mark_ && other.waiter.undisturbed());
    });
    if (!blocker.with_previous) ++blockers;
    if (stuck) ++stuck_blockers;
  };
  const TrackedWait::Needs needs = wait.for_each_blocker(BlockerVisitor{count});
  return stuck_blockers > 0 && (needs == TrackedWait::Needs::all || stuck_blockers == blockers);
}

}  // namespace troupe::detail
