#pragma once

#include <memory>
#include <mutex>

#include "runtime/tracked_wait.hpp"
#include "transaction/committed_view.hpp"
#include "transaction/transaction.hpp"

namespace troupe::detail {

// One use of an object by one player: first a request in the queue, and once granted, a short
// claim on the value that keeps other players of the same transaction out.
struct Access : ListLink<> {
  Access(const SharedObject& target, PlayerState& user, AccessMode access_mode)
      : object{target}, player{user}, transaction{*transaction_of(user)}, mode{access_mode} {}

  [[nodiscard]] bool writes() const noexcept { return mode != AccessMode::read; }
  [[nodiscard]] bool conflicts_with(const Access& other) const noexcept {
    return writes() || other.writes();
  }

  const SharedObject& object;
  PlayerState& player;
  Transaction& transaction;
  const AccessMode mode;
  std::unique_ptr<Hold> spare = std::make_unique<Hold>();  // So that granting cannot fail.
  Hold* hold = nullptr;                                    // Set when granted.
  Waiter* waiter = nullptr;                                // Set while queued.
  bool overtakes = false;   // Requests that were already queued may now wait for its transaction.
  bool is_dormant = false;  // It was granted in the queue, and its player has yet to go on.

  // The last searches to visit it and all ahead of it, and, while it was first, all the holds.
  std::uint64_t passed_in = 0;
  std::uint64_t holds_passed_in = 0;
};

// Moss's locking rules, applied to one object. Each call takes the object's mutex.
//
// Every holder older than a write lock is an ancestor of its owner. So a search for conflicts goes
// from the newest hold to the first write lock, and no further.
class LockTable {
 public:
  explicit LockTable(const SharedObject& object) noexcept : state_{object.lock_} {}

  // Returns false, having done nothing, if anyone else has or wants the object.
  [[nodiscard]] bool grant_at_once(Access& access) noexcept;
  // Grants the access and returns true, or queues it with `waiter`. Throws UsageError if the
  // player is already using the object in a way that excludes it.
  [[nodiscard]] bool request(Access& access, Waiter& waiter);
  // Takes a request that was not granted out of the queue.
  void withdraw(Access& access) noexcept;
  // For a writer that was granted in the queue, before it does anything.
  void go_on(Access& access) noexcept;
  // Copies the value for undo, before the hold's owner first changes it.
  void save(Hold& hold) {
    hold.saved = hold.object->copy_for_undo();
    if (state_.committed_copy.load(std::memory_order_relaxed) != nullptr) return;
    state_.committed_copy.store(hold.saved.get(), std::memory_order_release);
    await_viewers(state_.viewers);
  }
  // Puts that copy back.
  void restore(const Hold& hold) noexcept;
  // Ends a granted access. Its transaction keeps the lock.
  void finish(Access& access) noexcept;

  // These three take `hold` away from a transaction that is ending.
  void release(Hold& hold, bool committed_change) noexcept;
  // These return true if `parent` now owns the hold itself, and false if it was merged into
  // another.
  [[nodiscard]] bool pass_up(Hold& hold, Transaction& parent) noexcept;
  [[nodiscard]] bool leave_read_lock(Hold& hold, Transaction& parent) noexcept;

  // Returns how many ancestors of the hold's owner, from the top, keep outsiders from changing it.
  [[nodiscard]] std::size_t watch(const Hold& hold, const std::shared_ptr<Watch>& watch);

  [[nodiscard]] bool in_use() const noexcept;
  // Cuts the object loose from the transactions that hold it, all of which enclose the caller's.
  // Returns whether any of them has changed it.
  bool drop_holds(DiscardedValues& discarded) noexcept;

  // Shows `visit` whatever keeps a queued access waiting: a lock, or a player that is using the
  // value or is ahead in the queue.
  void for_each_blocker(const Access& access, const BlockerVisitor& visit) const;

 private:
  [[nodiscard]] static bool blocks(const Hold& hold, const Access& access) noexcept {
    return (hold.written || access.writes()) && !hold.owner->encloses(access.transaction);
  }
  [[nodiscard]] bool grantable(const Access& access) const noexcept;
  [[nodiscard]] Hold* find_hold(const Transaction& owner, const Hold* ignored) const noexcept;
  [[nodiscard]] bool has_lock_for(const Access& access) const noexcept;
  [[nodiscard]] Access* place_in_queue(const Access& access) const noexcept;
  void visit_holders(const Access& access, const BlockerVisitor& visit) const;
  static void visit_those_ahead(const Access& access, const BlockerVisitor& visit);
  void grant(Access& access) noexcept;
  void serve_queue(Wakeups& wakeups) noexcept;
  // Calls `tell(wakeups)` if the object has watchers, serves the queue, and lets go of the mutex.
  template <class Tell>
  void unlock_telling_others(const Tell& tell) noexcept;
  template <class Tell>
  void unlock_slowly(Tell tell) noexcept;
  // Only if it has watchers.
  void note_lock(const Transaction& owner, Wakeups& wakeups) const noexcept;

  LockState& state_;
};

}  // namespace troupe::detail
