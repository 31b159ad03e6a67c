#include "transaction/lock_wait.hpp"

#include <algorithm>

#include "runtime/deadlock_detector.hpp"
#include "runtime/text.hpp"
#include "transaction/guards_turn.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {

WaitResult TransactionWait::block() noexcept {
  const TimePoint deadline = way_out != WayOut::closed ? own().longest_wait() : never;
  // A guard's deadline ends the wait in order. A cluster's limit is only a guess at a deadlock.
  const bool may_stall = way_out == WayOut::closed || own().lock_deadline() == never;
  LockWaitListener* const listener = may_stall ? own().listener() : nullptr;
  if (listener != nullptr) listener->lock_wait_begins(*this);
  const WaitResult result = waiter.wait(deadline);
  if (listener != nullptr) listener->lock_wait_ends(*this);
  return result;
}

void TransactionWait::throw_unless_woken(WaitResult result, const void* object) const {
  if (result == WaitResult::interrupted) waiter.player().deliver();
  if (is_giving_way()) own().guards_turn().give_way_at(object);
  if (is_broken_off()) throw_as_victim();
  if (result == WaitResult::woken) return;
  if (own().guard() != nullptr) throw GuardTimedOut{};
  own().mark_victim(0);
  throw Deadlock{"deadlock, perhaps through another node: " + waiter.player().describe() +
                 " has waited " + to_text(own().root().patience) + " " + describe()};
}

// An object's destructor cannot throw.
LockWait::LockWait(Access& queued, Waiter& its_waiter) noexcept
    : TransactionWait{its_waiter,
                      queued.mode == AccessMode::retire ? WayOut::closed : WayOut::exception},
      access_{queued} {}

void LockWait::await() {
  const WaitResult result = [this] {
    // It must close no cycle, since it is not going to wait.
    if (way_out != WayOut::closed && access_.transaction.lock_deadline() == at_once) return block();
    const InWaitGraph tracked{*this};
    if (access_.overtakes) search_again(*group);
    return block();
  }();
  if (result != WaitResult::woken || is_broken_off()) {
    LockTable{access_.object}.withdraw(access_);
    throw_unless_woken(result, &access_.object);
  }
  // While it looked as if an interruption would end this wait, searches have ignored it.
  if ((access_.player.pending() & access_.player.receptive()) != signal::none) search_again(*group);
}

TrackedWait::Needs LockWait::for_each_blocker(const BlockerVisitor& visit) const noexcept {
  LockTable{access_.object}.for_each_blocker(access_, visit);
  return Needs::all;
}

std::string LockWait::describe() const {
  return (access_.writes() ? "to write " : "to read ") + access_.object.describe();
}

}  // namespace troupe::detail
