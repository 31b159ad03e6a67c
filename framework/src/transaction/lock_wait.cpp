#include "transaction/lock_wait.hpp"

#include <utility>

#include "transaction/deadlock_detector.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {

void LockWait::await() {
  Transaction& transaction = access.transaction;
  const TimePoint deadline = can_be_victim() ? transaction.lock_deadline() : never;
  LockWaitListener* const listener = deadline == never ? transaction.listener() : nullptr;

  enter_wait_graph(*this);
  if (listener != nullptr) listener->lock_wait_begins(*this);
  const WaitResult result = waiter.wait(deadline);
  if (listener != nullptr) listener->lock_wait_ends(*this);
  leave_wait_graph(*this);

  const bool served = result == WaitResult::woken && !giving_way_ && deadlock_.empty();
  // A wait for a transaction is also ended by a change to the subatomic object.
  if (!served || access.mode == AccessMode::outlast) LockTable{access.object}.withdraw(access);
  if (served) return;
  if (result == WaitResult::interrupted) access.player.deliver();
  if (result == WaitResult::timed_out) throw GuardTimedOut{};
  if (giving_way_) throw GuardGivesWay{};
  transaction.mark_victim(enclosing_);
  throw Deadlock{deadlock_};
}

bool LockWait::blocked_within(const Transaction& transaction) const noexcept {
  bool within = false;
  LockTable{access.object}.for_each_blocker(
      access, [&](const Transaction& blocker, const PlayerState* /*player*/) {
        within = within || transaction.encloses(blocker);
      });
  return within;
}

bool LockWait::loses_to(const LockWait& other) const noexcept {
  if (can_be_victim() != other.can_be_victim()) return can_be_victim();
  // A compensation that throws leaves the equipment unsafe, whereas the other can be undone.
  if (access.player.in_compensation != other.access.player.in_compensation) {
    return other.access.player.in_compensation;
  }
  return access.transaction.younger_than(other.access.transaction);
}

void LockWait::fail(std::string message, std::size_t enclosing, Wakeups& wakeups) noexcept {
  if (!wakeups.claim(waiter)) return;
  deadlock_ = std::move(message);
  enclosing_ = enclosing;
}

void LockWait::give_way(Wakeups& wakeups) noexcept {
  if (wakeups.claim(waiter)) giving_way_ = true;
}

std::string LockWait::describe() const {
  if (access.mode == AccessMode::outlast)
    return "to use " + describe_object(std::string{waiter.subject()});
  return (access.writes() ? "to write " : "to read ") + access.object.describe();
}

}  // namespace troupe::detail
