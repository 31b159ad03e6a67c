#include "transaction/lock_wait.hpp"

#include <utility>

#include "runtime/text.hpp"
#include "transaction/deadlock_detector.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {

void LockWait::await() {
  enter_wait_graph(*this);
  const WaitResult result = block();
  leave_wait_graph(*this);
  if (result == WaitResult::woken && !is_broken_off()) return;
  LockTable{access.object}.withdraw(access);
  throw_for(result);
}

void LockWait::await_any(std::deque<Access>& accesses, Waiter& waiter) {
  std::deque<LockWait> waits;
  LockWait* telling = nullptr;  // The run hears of the one that is most closely related.
  std::size_t closest = 0;
  for (Access& access : accesses) {
    LockWait& wait = waits.emplace_back(access, waiter);
    enter_wait_graph(wait);
    std::size_t kinship = 0;
    LockTable{access.object}.for_each_blocker(access,
                                              [&](const Transaction& blocker, const PlayerState*) {
                                                kinship = blocker.kinship(access.transaction);
                                              });
    if (telling == nullptr || kinship > closest)
      std::tie(telling, closest) = std::pair{&wait, kinship};
  }
  const WaitResult result = telling->block();
  for (LockWait& wait : waits) {
    leave_wait_graph(wait);
    LockTable{wait.access.object}.withdraw(wait.access);
    if (wait.is_broken_off()) telling = &wait;
  }
  if (result != WaitResult::woken || telling->is_broken_off()) telling->throw_for(result);
}

WaitResult LockWait::block() noexcept {
  const Transaction& transaction = access.transaction;
  const TimePoint deadline = can_be_victim() ? std::min(transaction.lock_deadline(),
                                                        deadline_after(transaction.root().patience))
                                             : never;
  LockWaitListener* const listener = deadline == never ? transaction.listener() : nullptr;
  if (listener != nullptr) listener->lock_wait_begins(*this);
  const WaitResult result = waiter.wait(deadline);
  if (listener != nullptr) listener->lock_wait_ends(*this);
  return result;
}

void LockWait::throw_for(WaitResult result) const {
  if (result == WaitResult::interrupted) access.player.deliver();
  if (result == WaitResult::timed_out && access.transaction.guard() != nullptr)
    throw GuardTimedOut{};
  if (giving_way_) throw GuardGivesWay{};
  access.transaction.mark_victim(enclosing_);
  if (result != WaitResult::timed_out) throw Deadlock{deadlock_};
  throw Deadlock{"deadlock, perhaps through another node: " + access.player.describe() +
                 " has waited " + to_text(access.transaction.root().patience) + " " + describe()};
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
  if (!access.takes_lock()) return "to use " + describe_object(std::string{waiter.subject()});
  return (access.writes() ? "to write " : "to read ") + access.object.describe();
}

}  // namespace troupe::detail
