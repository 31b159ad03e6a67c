#pragma once

#include <memory>
#include <mutex>

#include "runtime/waiter.hpp"
#include "transaction/transaction.hpp"

namespace troupe::detail {

// One use of an object by one player: first a request in the queue, and once granted, a short
// claim on the value that keeps other players of the same transaction out.
struct Access : ListLink<> {
  Access(const SharedObject& target, PlayerState& user, AccessMode access_mode)
      : object{target}, player{user}, transaction{*user.transaction}, mode{access_mode} {}

  [[nodiscard]] bool writes() const noexcept { return mode != AccessMode::read && takes_lock(); }
  [[nodiscard]] bool takes_lock() const noexcept {
    return mode != AccessMode::outlast && mode != AccessMode::rely;
  }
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
  std::uint64_t passed_in = 0;  // The last search to visit it and all ahead of it.
};

// Moss's locking rules, applied to one object. Each call takes the object's mutex.
//
// Every holder older than a write lock is an ancestor of its owner. So a search for conflicts goes
// from the newest hold to the first write lock, and no further.
class LockTable {
 public:
  explicit LockTable(const SharedObject& object) noexcept : state_{object.lock_} {}

  // Grants the access and returns true, or queues it with `waiter`. Throws UsageError if the
  // player is already using the object in a way that excludes it.
  [[nodiscard]] bool request(Access& access, Waiter& waiter);
  // Takes a request that was not granted out of the queue.
  void withdraw(Access& access) noexcept;
  // Ends a granted access. Its transaction keeps the lock.
  void finish(Access& access) noexcept;

  // For an object that nobody else knows of yet. The caller owns the hold.
  void hold_from_the_start(Hold& hold) noexcept { state_.holds.push_front(hold); }

  // These three take `hold` away from a transaction that is ending.
  void release(Hold& hold, bool committed_change) noexcept;
  // Returns true if `parent` now owns the hold itself, and false if it was merged into another.
  [[nodiscard]] bool pass_up(Hold& hold, Transaction& parent) noexcept;
  void leave_read_lock(Hold& hold, Transaction& parent) noexcept;

  // Returns false if an ancestor of the hold's owner keeps outsiders from changing the object.
  [[nodiscard]] bool watch(const Hold& hold, const std::shared_ptr<Watch>& watch);

  [[nodiscard]] bool in_use() const noexcept;
  // Cuts the object loose from the transactions that hold it, all of which enclose the caller's.
  // Returns whether any of them has changed it.
  bool orphan_holds() noexcept;

  // Calls `visit(transaction, player)` for whatever keeps a queued access waiting. `player` is
  // null for a lock, and otherwise is using the value or is ahead in the queue.
  // Calls with the same nonzero `search` skip strangers in the queue that an earlier one visited.
  template <class Visit>
  void for_each_blocker(const Access& access, const Visit& visit, std::uint64_t search = 0) const {
    const std::lock_guard guard{state_.mutex};
    if (access.waiter == nullptr) return;
    for (const Hold& hold : state_.holds) {
      if (blocks(hold, access)) visit(*hold.owner, nullptr);
      if (hold.written) break;
    }
    for (const Access& user : state_.active) {
      if (user.conflicts_with(access)) visit(user.transaction, &user.player);
    }
    for (Access* ahead = List<Access>::before(access); ahead != nullptr;
         ahead = List<Access>::before(*ahead)) {
      if (ahead->conflicts_with(access) && ahead->waiter->undisturbed())
        visit(ahead->transaction, &ahead->player);
      if (search == 0 || ahead->transaction.kinship(access.transaction) > 0) continue;
      if (ahead->passed_in == search) break;
      if (access.writes()) ahead->passed_in = search;
    }
  }

 private:
  [[nodiscard]] static bool blocks(const Hold& hold, const Access& access) noexcept {
    if (access.mode == AccessMode::rely) return true;
    return (hold.written || access.writes()) && !hold.owner->encloses(access.transaction);
  }
  [[nodiscard]] bool grantable(const Access& access) const noexcept;
  [[nodiscard]] Hold* find_hold(const Transaction& owner, const Hold* ignored) const noexcept;
  [[nodiscard]] Access* place_in_queue(const Access& access) const noexcept;
  void grant(Access& access) noexcept;
  void serve_queue(Wakeups& wakeups) noexcept;
  void note_lock(const Transaction& owner, Wakeups& wakeups) const noexcept;

  LockState& state_;
};

}  // namespace troupe::detail
