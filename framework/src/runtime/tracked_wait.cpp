#include "runtime/tracked_wait.hpp"

#include <utility>

#include "runtime/deadlock_detector.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {

TrackedWait::TrackedWait(Waiter& its_waiter, WayOut its_way_out) noexcept
    : waiter{its_waiter},
      way_out{its_way_out},
      transaction{waiter.player().transaction},
      group{transaction != nullptr ? &transaction->root().waits_in_tree : nullptr} {}

TrackedWait::TrackedWait(Waiter& its_waiter, WayOut its_way_out, WaitGroup& its_group) noexcept
    : waiter{its_waiter}, way_out{its_way_out}, transaction{nullptr}, group{&its_group} {}

WaitResult TrackedWait::wait(TimePoint deadline) noexcept {
  const InWaitGraph tracked{*this};
  return waiter.wait(deadline);
}

void TrackedWait::throw_as_victim() const {
  if (giving_way_) throw GuardGivesWay{};
  if (transaction != nullptr) transaction->mark_victim(enclosing_);
  throw Deadlock{message_};
}

std::string TrackedWait::take_message() noexcept { return std::move(message_); }

bool TrackedWait::blocked_within(const TransactionNode& ancestor) const noexcept {
  bool within = false;
  const auto look = [&](const Blocker& blocker) {
    within = within || (blocker.transaction != nullptr && ancestor.encloses(*blocker.transaction));
  };
  static_cast<void>(for_each_blocker(BlockerVisitor{look}));
  return within;
}

bool TrackedWait::loses_to(const TrackedWait& other) const noexcept {
  if (way_out != other.way_out) return way_out > other.way_out;
  // A compensation that throws leaves the equipment unsafe, whereas the other can be undone.
  const bool other_compensates = other.waiter.player().in_compensation;
  if (waiter.player().in_compensation != other_compensates) return other_compensates;
  if (transaction != nullptr && other.transaction != nullptr)
    return transaction->younger_than(*other.transaction);
  // A player outside any transaction has nothing to undo.
  return group == nullptr && other.group != nullptr;
}

void TrackedWait::fail(std::string message, std::size_t enclosing, Wakeups& wakeups) noexcept {
  if (!wakeups.claim(waiter)) return;
  broken_off_ = true;
  message_ = std::move(message);
  enclosing_ = enclosing;
}

void TrackedWait::give_way(Wakeups& wakeups) noexcept {
  if (!wakeups.claim(waiter)) return;
  broken_off_ = true;
  giving_way_ = true;
}

}  // namespace troupe::detail
