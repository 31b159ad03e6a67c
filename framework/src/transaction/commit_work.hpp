#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "transaction/object_set.hpp"
#include "transaction/short_lock.hpp"
#include "transaction/transaction.hpp"
#include "transaction/transaction_status.hpp"

namespace troupe::detail {

// What a transaction must see to at its end besides its locks: subatomic objects and the store.
// Only a transaction that uses those has one, and then so do its ancestors.
//
// A commit holds the short-term locks of all its subatomic objects while it takes its timestamp,
// runs their hooks and submits its batch. So objects and the store both see commits in order.
class CommitWork {
 public:
  // A run is `restorable`.
  CommitWork(Transaction& transaction, CommitWork* parent, bool restorable);
  ~CommitWork() = default;
  CommitWork(const CommitWork&) = delete;
  CommitWork& operator=(const CommitWork&) = delete;

  // Any player of the transaction may call these.
  [[nodiscard]] TransactionId id() const noexcept;
  void enlist(ShortLock& lock);
  // An operation is about to change the object, or to take a claim on it.
  void note_use(ShortLock& lock);
  // Whether this transaction or a descendant has done so.
  [[nodiscard]] bool has_used(const ShortLock& lock) noexcept;
  // Throws unless the transaction may write to this store.
  void write_to(const std::shared_ptr<StableStorage>& storage);
  // After `write_to`: written when the top-level transaction ends, however it does.
  void write_at_end(Batch batch);
  // After `write_to`: has the top-level commit erase this entry, and an abort call `if_undone`,
  // which must not throw. Returns the number of the first entry.
  std::uint64_t journal(std::uint64_t number, Write erasure, std::function<void()> if_undone);
  // Makes the top-level commit fail.
  void forbid_commit(std::exception_ptr error) noexcept;

  // The rest are for the player that ends the transaction.

  // Does all that can fail in a top-level commit; `batch` is what its atomic objects will write.
  // Unless it throws, `commit` or `cancel` must follow before the player waits for anything.
  void prepare(Batch batch);
  // After `prepare`, for a decision that is made elsewhere: makes the prepared writes durable in
  // `expected`, and lets the player wait. Any player may then commit or cancel. If it throws, it
  // has cancelled.
  void suspend(Prepared label, const StableStorage* expected);
  // Whether others could not use its objects at all while it was suspended.
  [[nodiscard]] bool has_subatomic_objects() const noexcept { return !objects_.empty(); }
  void cancel() noexcept;
  [[nodiscard]] Committed commit() noexcept;
  void abort() noexcept;
  // Ends a false guard, which leaves its parent nothing; see Transaction::discard.
  [[nodiscard]] std::size_t discard(const std::shared_ptr<Watch>& watch) noexcept;
  // Aborts the attempt, and begins another.
  void restore() noexcept;

 private:
  [[nodiscard]] CommitWork& root() const noexcept { return transaction_.root().commit_work(); }
  void seize_all() const noexcept;
  void release_all(ShortLock::Tell tell) const noexcept;
  void call_hooks(const std::shared_ptr<TransactionStatus>& status,
                  bool bequeath = true) const noexcept;
  void undo(bool bequeath, const std::shared_ptr<Watch>& watch) noexcept;  // With the locks.
  void pass_up() noexcept;
  void resume() noexcept;
  void move_images_to(Batch& batch);

  Transaction& transaction_;
  CommitWork* const parent_;
  const std::shared_ptr<TransactionStatus> status_;
  std::shared_ptr<TransactionStatus> attempt_;  // Null unless restorable.

  UntrackedSpinLock mutex_;
  ObjectSet objects_;  // Those whose hooks it must call.
  ObjectSet used_;

  // Of a top-level transaction.
  std::shared_ptr<StableStorage> storage_;
  std::map<std::uint64_t, Write> at_end_;  // The newest image of each recoverable object.
  Batch at_commit_;
  std::vector<std::function<void()>> at_abort_;
  std::uint64_t first_journal_entry_ = 0;
  std::exception_ptr refusal_;
  Batch prepared_;
  std::vector<ShortLock*> changed_;
  bool is_prepared_ = false;
  bool is_suspended_ = false;
  Batch prepared_erasure_;
};

// The error of a commit whose changes to a stored object can no longer be saved.
[[nodiscard]] std::exception_ptr destroyed_before_commit(const std::string& name);

}  // namespace troupe::detail
