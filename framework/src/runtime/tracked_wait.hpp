#pragma once

#include <boost/intrusive/set_hook.hpp>
#include <cstdint>
#include <string>

#include "runtime/transaction_node.hpp"
#include "runtime/waiter.hpp"

namespace troupe::detail {

// Thrown out of a guard whose own locks, or place in a queue, close a cycle. It is evaluated again.
struct GuardGivesWay {};

// Something that keeps a wait from ending: a transaction, a player, or a player in a transaction.
struct Blocker {
  const TransactionNode* transaction = nullptr;
  const PlayerState* player = nullptr;  // Only compared, so it may have ended.
  bool only_ahead = false;              // The wait would go on even if this player stopped waiting.
  bool joined = false;                  // The wait is for the end of this player.
  bool supposed = false;                // Another player may do what this one is expected to.
  // For a wait that needs only one: this and the blocker before it must both get out of the way.
  bool with_previous = false;
};

// Why a wait may end although its blocker does not move.
enum class Doubt : std::uint8_t { absent, joined_role, supposed_owner };

class BlockerVisitor {
 public:
  // With a nonzero `search`, a wait may leave out what it has already shown to that search.
  template <class Visit>
  explicit BlockerVisitor(const Visit& visit, std::uint64_t its_search = 0) noexcept
      : search{its_search}, visit_{&visit}, call_{[](const void* erased, const Blocker& blocker) {
          (*static_cast<const Visit*>(erased))(blocker);
        }} {}

  void operator()(const Blocker& blocker) const { call_(visit_, blocker); }

  const std::uint64_t search;
  // A wait that could name a crowd may stop after looking at so many of each kind.
  std::size_t enough = ~std::size_t{0};

 private:
  const void* visit_;
  void (*call_)(const void*, const Blocker&);
};

// A wait that can say whom it waits for, and so takes part in deadlock detection.
class TrackedWait : public ListLink<>, public boost::intrusive::set_base_hook<> {
 public:
  // How it can be made to end if it is in a cycle.
  enum class WayOut : std::uint8_t {
    closed,
    exception,
    going_ahead,  // It waits only to be fair to another player.
  };
  // How many of its blockers must get out of the way.
  enum class Needs : std::uint8_t { all, one };

  TrackedWait(const TrackedWait&) = delete;
  TrackedWait& operator=(const TrackedWait&) = delete;

  // Any thread may call these three while the wait is in the graph. The first takes whatever lock
  // guards the blockers, and calls `visit` under it.
  [[nodiscard]] virtual Needs for_each_blocker(const BlockerVisitor& visit) const noexcept = 0;
  // Whether it may have blockers that it does not know of. It is then woken, to look again.
  [[nodiscard]] virtual bool is_outdated() const noexcept { return false; }
  // What follows "waits", as in "to write "x"".
  [[nodiscard]] virtual std::string describe() const { return "for " + waiter.describe(); }

  // Waits in the graph. A wait that is broken off counts as woken.
  [[nodiscard]] WaitResult wait(TimePoint deadline = never) noexcept;
  [[nodiscard]] bool is_broken_off() const noexcept { return broken_off_; }
  [[nodiscard]] bool is_giving_way() const noexcept { return giving_way_; }
  // Throws Deadlock or GuardGivesWay.
  [[noreturn]] void throw_as_victim() const;
  // Why it was broken off. Never empty.
  [[nodiscard]] std::string take_message() noexcept;

  // Whether one of its blockers lies within `ancestor`.
  [[nodiscard]] bool blocked_within(const TransactionNode& ancestor) const noexcept;
  // Whether this wait, rather than `other`, should lose a deadlock that includes both.
  [[nodiscard]] bool loses_to(const TrackedWait& other) const noexcept;

  // These break the wait off, unless it is already over. `enclosing` counts the transactions that
  // enclose the whole deadlock, and so need not end.
  void fail(std::string message, std::size_t enclosing, Wakeups& wakeups) noexcept;
  void give_way(Wakeups& wakeups) noexcept;

  Waiter& waiter;
  const WayOut way_out;
  TransactionNode* const transaction;  // Which cannot end before the wait does. May be null.
  WaitGroup* const group;

  // The deadlock detector's, guarded by its mutex.
  struct Notes {
    std::uint64_t reached_in = 0;
    std::uint64_t stuck_in = 0;
    TrackedWait* reached_from = nullptr;
    TrackedWait* next = nullptr;
    Needs needs = Needs::all;
    bool through_guard = false;
    bool only_ahead = false;
    Doubt doubt = Doubt::absent;
    bool logged = false;
  } notes;

 protected:
  // A wait in the player's current transaction, if it has one.
  TrackedWait(Waiter& its_waiter, WayOut its_way_out) noexcept;
  TrackedWait(Waiter& its_waiter, WayOut its_way_out, WaitGroup& its_group) noexcept;
  ~TrackedWait() = default;

 private:
  bool broken_off_ = false;
  bool giving_way_ = false;
  std::string message_;
  std::size_t enclosing_ = 0;
};

}  // namespace troupe::detail
