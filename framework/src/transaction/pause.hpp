#pragma once

#include <memory>
#include <vector>

#include "transaction/paused_players.hpp"
#include "transaction/short_lock.hpp"
#include "transaction/transaction.hpp"
#include "transaction/transaction_status.hpp"

namespace troupe::detail {

// The waits of one operation on a subatomic object. Its player has the short-term lock when it
// makes, calls or destroys this, and again when a call returns or throws.
class Pause final : private PauseRecord, private EndListener {
 public:
  Pause(ShortLock& lock, const TransactionId& own, const OperationRequest& its_request) noexcept;
  ~Pause();
  Pause(const Pause&) = delete;
  Pause& operator=(const Pause&) = delete;

  // Checkpoints. The first is for an operation that has yet to look at the object.
  void await_turn();
  void await_change(Hindrance hindrance, ShortLock::Tell tell);

 private:
  class BlockedWait;
  class Asleep;

  void transaction_ended(Wakeups& wakeups) noexcept override;

  void give_precedence();
  [[nodiscard]] bool is_new_rival_of(const PauseRecord& overtaken) const noexcept;
  [[nodiscard]] bool stands_behind_an_equal() noexcept;
  void follow_line();
  void resolve_blockers(std::vector<TransactionId>& blockers) const;
  void note_blockers(const Hindrance& hindrance);
  [[nodiscard]] TransactionStatus* choose_blocker_to_watch(
      const std::vector<TransactionId>& blockers) const;
  [[nodiscard]] Transaction& own_transaction() const noexcept { return *transaction_of(player); }
  [[nodiscard]] Waiter make_waiter() const noexcept;

  ShortLock& lock_;
  const TransactionStatus& own_;
  // The branches that blocked it when this round began, less some that have ended.
  std::vector<std::shared_ptr<const TransactionStatus>> round_;
};

}  // namespace troupe::detail
