#pragma once

#include <cstdint>
#include <deque>
#include <string>

#include "runtime/waiter.hpp"
#include "transaction/lock_table.hpp"

namespace troupe::detail {

// Thrown out of a guard whose own locks, or place in a queue, close a cycle. It is evaluated again.
struct GuardGivesWay {};

// Thrown out of a guard that is still waiting for a lock at its player's entry deadline.
struct GuardTimedOut {};

// A queued access, as deadlock detection sees it.
class LockWait : public ListLink<> {
 public:
  LockWait(Access& queued, Waiter& its_waiter) noexcept : access{queued}, waiter{its_waiter} {}

  // Returns once the access is granted. Otherwise withdraws it and throws.
  void await();
  // For accesses that take no lock, of which there is at least one. Returns once one is granted or
  // the waiter is otherwise woken, and withdraws them all however it ends.
  static void await_any(std::deque<Access>& accesses, Waiter& waiter);

  // Whether something that keeps it waiting lies within `transaction`.
  [[nodiscard]] bool blocked_within(const Transaction& transaction) const noexcept;

  // An object's destructor cannot throw.
  [[nodiscard]] bool can_be_victim() const noexcept { return access.mode != AccessMode::retire; }
  // Whether this wait, rather than `other`, should lose a deadlock that includes both.
  [[nodiscard]] bool loses_to(const LockWait& other) const noexcept;

  // End the wait with Deadlock, or with GuardGivesWay, unless it is already over.
  // `enclosing` counts the transactions that enclose the whole deadlock, and so need not end.
  void fail(std::string message, std::size_t enclosing, Wakeups& wakeups) noexcept;
  void give_way(Wakeups& wakeups) noexcept;

  // "to write "x""
  [[nodiscard]] std::string describe() const;

  Access& access;
  Waiter& waiter;

  // The deadlock detector's notes, guarded by its mutex.
  std::uint64_t search = 0;
  LockWait* reached_from = nullptr;
  bool reached_through_guard = false;

 private:
  [[nodiscard]] WaitResult block() noexcept;
  [[nodiscard]] bool is_broken_off() const noexcept { return giving_way_ || !deadlock_.empty(); }
  [[noreturn]] void throw_for(WaitResult result) const;

  bool giving_way_ = false;
  std::string deadlock_;
  std::size_t enclosing_ = 0;
};

}  // namespace troupe::detail
