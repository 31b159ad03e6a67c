#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <utility>

#include "runtime/cache_line.hpp"
#include "runtime/player_state.hpp"
#include "runtime/transaction_node.hpp"
#include "troupe/detail/shared_object.hpp"

namespace troupe::detail {

class GuardsTurn;
class OpenTransaction;
class CommitWork;
class Transaction;
class Watch;

// The logical clock, which gives commit timestamps.
struct alignas(cache_line) LogicalClock : std::atomic<std::uint64_t> {};
inline constinit LogicalClock logical_clock{};
[[nodiscard]] inline std::uint64_t tick() noexcept {
  return logical_clock.fetch_add(1, std::memory_order_acq_rel) + 1;
}
// For a commit that is about to happen: fetches the clock from another core in the meantime.
inline void prepare_to_tick() noexcept {
#ifdef __x86_64__
  asm volatile("prefetchw %0" : : "m"(logical_clock));  // The built-in would fetch it only to read.
#else
  __builtin_prefetch(&logical_clock, 1);
#endif
}
// Makes every later tick come after a timestamp from another process.
inline void catch_up_with(std::uint64_t timestamp) noexcept {
  std::uint64_t own = logical_clock.load();
  while (own < timestamp && !logical_clock.compare_exchange_weak(own, timestamp)) {
  }
}

struct Committed {
  std::uint64_t timestamp = 0;           // 0 for a child.
  std::exception_ptr unknown = nullptr;  // An OutcomeUnknown, if the store failed.
};

// Thrown out of a guard that is still waiting for a lock at its player's entry deadline.
struct GuardTimedOut {};
// The deadline of a guard that is to wait for nothing.
inline constexpr TimePoint at_once = TimePoint::min();

// One transaction's lock on one object. The object's mutex guards the link in its list, `owner`,
// `read` and `written`; `saved` belongs to whoever has the value to itself.
struct Hold : Pooled, ListLink<>, ListLink<Transaction> {
  const SharedObject* object = nullptr;
  Transaction* owner = nullptr;
  std::unique_ptr<SavedValue> saved;  // The value that the owner found, once it has changed it.
  bool read = false;
  bool written = false;
};

// Values that undo no longer needs, kept until their transaction has put its own state in order.
// Destroying one runs user code, which may use shared objects.
class DiscardedValues {
 public:
  DiscardedValues() noexcept = default;
  ~DiscardedValues() {
    if (first_) destroy();
  }
  DiscardedValues(const DiscardedValues&) = delete;
  DiscardedValues& operator=(const DiscardedValues&) = delete;

  void take_from(Hold& hold) noexcept {
    if (!hold.saved) return;
    if (!hold.saved->destructor_runs_user_code()) return hold.saved.reset();
    hold.saved->next_discarded = std::move(first_);
    first_ = std::move(hold.saved);
  }

 private:
  void destroy() noexcept;

  std::unique_ptr<SavedValue> first_;
};

// Lets a run see that one of its players waits for a lock. Called on that player.
class LockWaitListener {
 public:
  LockWaitListener(const LockWaitListener&) = delete;
  LockWaitListener& operator=(const LockWaitListener&) = delete;

  virtual void lock_wait_begins(TrackedWait& wait) noexcept = 0;
  virtual void lock_wait_ends(TrackedWait& wait) noexcept = 0;

 protected:
  LockWaitListener() = default;
  ~LockWaitListener() = default;
};

// A node of the transaction tree. Several players may work in it at once, but it ends only when
// they and its children have stopped. It can then begin again.
//
// Ending runs the destructors of saved values, which may use shared objects themselves. So the
// caller first makes the parent its current transaction.
class Transaction : public TransactionNode {
 public:
  Transaction() noexcept = default;
  ~Transaction() = default;
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;

  // `age` is that of the transaction being retried, or 0. Throws UsageError if nested too deeply.
  void begin(Transaction* parent, std::uint64_t age, LockWaitListener* listener = nullptr);

  // Whether `prepare` has anything to do.
  [[nodiscard]] bool must_prepare() const noexcept {
    return parent_ == nullptr && existing_commit_work() != nullptr;
  }
  // Does all that can fail in a commit. Unless it throws, `commit` or `cancel_prepare` must follow
  // before the player waits for anything.
  void prepare();
  void cancel_prepare() const noexcept;

  // Null unless it has used a subatomic object or a store.
  [[nodiscard]] CommitWork* existing_commit_work() const noexcept {
    return commit_work_.load(std::memory_order_acquire);
  }

  // Whether it has used no shared object, so that ending it runs nothing and waits for nothing.
  [[nodiscard]] bool is_blank() const noexcept {
    return holds_.empty() && existing_commit_work() == nullptr;
  }

  // Keeps its locks until what it has changed is durable.
  [[nodiscard]] Committed commit() noexcept;
  void abort() noexcept;

  // Puts back the values that it found, but keeps its locks and stays open.
  void restore() noexcept;

  // Until `end_guard`, the transaction only evaluates a guard: it gives way in a deadlock, and
  // waits for no lock past `deadline`.
  void begin_guard(TimePoint deadline, GuardsTurn& turn) noexcept;
  // The guard was true, and its locks are now the run's.
  void end_guard() noexcept;
  // How many accesses the guard has made.
  [[nodiscard]] std::size_t guard_accesses() const noexcept { return guard_accesses_; }
  // Ends a guard that did not open, keeping no lock. `watch`, unless null, fires when something
  // that the guard read changes. Returns how many of its ancestors, from the top, have locks that
  // keep everyone outside themselves from changing any of that.
  std::size_t discard(const std::shared_ptr<Watch>& watch) noexcept;

  [[nodiscard]] Transaction* parent() const noexcept { return static_cast<Transaction*>(parent_); }
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): it only narrows the type.
  [[nodiscard]] Transaction& root() const noexcept { return static_cast<Transaction&>(*root_); }
  [[nodiscard]] LockWaitListener* listener() const noexcept { return listener_; }
  [[nodiscard]] TimePoint lock_deadline() const noexcept {
    return guard() != nullptr ? static_cast<const Transaction*>(guard())->guard_deadline_ : never;
  }
  // When a wait for another transaction that began now would have to end.
  [[nodiscard]] TimePoint longest_wait() const noexcept {
    return std::min(lock_deadline(), deadline_after(root().patience));
  }
  // Only within a guard.
  [[nodiscard]] GuardsTurn& guards_turn() const noexcept {
    return *static_cast<const Transaction*>(guard())->guards_turn_;
  }

  void count_access() noexcept {
    if (auto* const guard = static_cast<Transaction*>(guard_.load())) ++guard->guard_accesses_;
  }
  void adopt(Hold& hold) noexcept;
  void disown(Hold& hold) noexcept;

  // Made on first use, by any of its players.
  [[nodiscard]] CommitWork& commit_work();

  OpenTransaction* handle = nullptr;  // What ends it, if no scope does.

  // Of a root: how long its tree waits for a lock before taking that for a deadlock.
  Duration patience = Duration::forever();

 private:
  template <class Release>
  void release_all(const Release& release) noexcept;
  void restore_values() noexcept;
  [[nodiscard]] Committed commit_with_work() const noexcept;
  void drop_commit_work() noexcept;

  LockWaitListener* listener_ = nullptr;
  bool is_run_ = false;
  std::atomic<CommitWork*> commit_work_{nullptr};  // Owned.

  TimePoint guard_deadline_ = never;
  std::size_t guard_accesses_ = 0;
  GuardsTurn* guards_turn_ = nullptr;

  UntrackedSpinLock holds_mutex_;
  List<Hold, Transaction> holds_;  // Newest first.
};

// Null if it has none.
[[nodiscard]] inline Transaction* transaction_of(const PlayerState& player) noexcept {
  return static_cast<Transaction*>(player.transaction);
}

// The age that a transaction which the player begins at `depth` inherits, or 0. Used up by asking.
[[nodiscard]] inline std::uint64_t take_inherited_age(PlayerState& player, std::size_t depth) {
  if (player.deadlock_victim.depth != depth) return 0;
  return std::exchange(player.deadlock_victim.age, 0);
}

// Aborts the database transactions that the player has left open inside `scope`.
void abort_strays(PlayerState& player, const Transaction& scope) noexcept;
inline void return_to(PlayerState& player, const Transaction& scope) noexcept {
  if (player.transaction != &scope) [[unlikely]] {
    abort_strays(player, scope);
  }
}

// Makes sure that the application's code leaves the player in the transaction that it found.
class OpenTransactionCleanup {
 public:
  explicit OpenTransactionCleanup(PlayerState& player) noexcept
      : player_{player}, scope_{*transaction_of(player)} {}
  ~OpenTransactionCleanup() { return_to(player_, scope_); }
  OpenTransactionCleanup(const OpenTransactionCleanup&) = delete;
  OpenTransactionCleanup& operator=(const OpenTransactionCleanup&) = delete;

 private:
  PlayerState& player_;
  const Transaction& scope_;
};

// A transaction of one player, current while it lives, and aborted unless committed.
class ScopedTransaction {
 public:
  explicit ScopedTransaction(PlayerState& player);
  ~ScopedTransaction();
  ScopedTransaction(const ScopedTransaction&) = delete;
  ScopedTransaction& operator=(const ScopedTransaction&) = delete;

  // Throws what `prepare` does, and then is still open; or OutcomeUnknown.
  void commit();

  [[nodiscard]] Transaction& transaction() noexcept { return transaction_; }

 private:
  void abort() noexcept;

  PlayerState& player_;
  Transaction transaction_;
  bool open_ = true;
};

}  // namespace troupe::detail
