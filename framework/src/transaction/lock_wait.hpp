#pragma once

#include <string>

#include "runtime/tracked_wait.hpp"
#include "transaction/lock_table.hpp"

namespace troupe::detail {

// A wait for other transactions, which its run hears of, and which has its transaction's limits.
class TransactionWait : public TrackedWait {
 public:
  // Call it while the wait is in the graph.
  [[nodiscard]] WaitResult block() noexcept;
  // Throws unless the wait ended by being woken in the ordinary way. See GuardsTurn for `object`.
  void throw_unless_woken(WaitResult result, const void* object) const;

 protected:
  using TrackedWait::TrackedWait;
  ~TransactionWait() = default;

 private:
  [[nodiscard]] Transaction& own() const noexcept {
    return static_cast<Transaction&>(*transaction);
  }
};

// The wait of a queued access.
class LockWait final : public TransactionWait {
 public:
  LockWait(Access& queued, Waiter& its_waiter) noexcept;

  // Returns once the access is granted. Otherwise withdraws it and throws.
  void await();

  [[nodiscard]] Needs for_each_blocker(const BlockerVisitor& visit) const noexcept override;
  [[nodiscard]] std::string describe() const override;

 private:
  Access& access_;
};

}  // namespace troupe::detail
