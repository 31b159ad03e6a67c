#pragma once

#include <optional>
#include <string>
#include <tuple>

#include "interaction/machine/orders.hpp"

// All that can happen to a run. `apply` makes a move: it uses no lock, clock, I/O or code of the
// application's, and what it decides depends only on the moves so far and their order. It ignores a
// move that has been overtaken on its way. It takes what it keeps out of the move.
//
// `fields` lists what travels between the nodes of a cluster.
namespace troupe::detail::move {

// Entry; see entry.cpp.

struct Enrol {
  Participant* who = nullptr;
  bool shielded = false;
  bool timed = false;
  int priority = 0;
  std::uint64_t chooser = 0;
  std::uint32_t offer = 0;
  // If it completes a cast in which it is its site's only player, that site is not asked in the
  // first round. It has no guard to check.
  bool confirms = false;
  auto fields() { return std::tie(who, shielded, timed, priority, chooser, offer, confirms); }
};

// If its run has started meanwhile, the player takes part after all. But one that has left
// `for_good` cannot, and the run then loses its site.
struct Withdraw {
  Participant* who = nullptr;
  bool for_good = false;
  auto fields() { return std::tie(who, for_good); }
};

struct GuardsChecked {
  Participant* who = nullptr;
  std::uint64_t epoch = 0;
  std::optional<GuardObjection> objection = std::nullopt;
  auto fields() { return std::tie(who, epoch, objection); }
};

struct RecheckGuards {
  Participant* who = nullptr;
  std::uint64_t epoch = 0;
  auto fields() { return std::tie(who, epoch); }
};

// Choice; see choosers.cpp.

// The chooser will play no other offer until this round is over.
struct Pledge {
  Participant* who = nullptr;
  std::uint64_t epoch = 0;
  auto fields() { return std::tie(who, epoch); }
};

// The chooser is pledged elsewhere. It is ordered to watch, and says when to try again.
struct Decline {
  Participant* who = nullptr;
  std::uint64_t epoch = 0;
  auto fields() { return std::tie(who, epoch); }
};

// A guard has to wait for a lock, so the choosers should not wait for its answer.
struct GuardsDelayed {
  Participant* who = nullptr;
  std::uint64_t epoch = 0;
  auto fields() { return std::tie(who, epoch); }
};

// For all of a chooser's offers at once. See GuardObjection for `closed_runs`.
struct AwaitOffers {
  Participant* who = nullptr;  // Any of them.
  std::size_t closed_runs = 0;
  auto fields() { return std::tie(who, closed_runs); }
};

// Stages; see stages.cpp.

// A site whose last role stops may add its vote, and is then spared the check of the assertion.
struct RoleStopped {
  Participant* who = nullptr;
  Raising* fault = nullptr;
  bool interrupted = false;
  std::optional<Decision> decision = std::nullopt;
  std::optional<std::uint64_t> vote = std::nullopt;  // With the time on the site's logical clock.
  auto fields() { return std::tie(who, fault, interrupted, decision, vote); }
};

// A fault that no role's body threw. Several players may notice the same one, which counts once.
struct Raise {
  RunState* run = nullptr;
  Raising fault = {};
  std::uint64_t stage_epoch = 0;  // Unless 0, it counts only while that stage is under way.
  auto fields() { return std::tie(run, fault, stage_epoch); }
};

// With no fault, this is the site's vote.
struct AssertionChecked {
  Participant* who = nullptr;
  Raising* fault = nullptr;
  std::size_t rank = 0;  // Of the assertion that failed.
  std::uint64_t clock = 0;
  auto fields() { return std::tie(who, fault, rank, clock); }
};

// Every site resolves the faults, and the first answer stands.
struct Resolved {
  Participant* who = nullptr;
  NodeIndex node = none;  // Stays so if there was no memory to resolve them.
  bool lost_deadlock = false;
  bool inherits_failure = false;
  auto fields() { return std::tie(who, node, lost_deadlock, inherits_failure); }
};

struct Compensated {
  Participant* who = nullptr;
  Raising* error = nullptr;
  bool put_off = false;  // It has not run, or was cut short; see `stop_held_up_by`.
  auto fields() { return std::tie(who, error, put_off); }
};

struct RolledBack {
  Participant* who = nullptr;
  auto fields() { return std::tie(who); }
};

struct BackedOff {
  Participant* who = nullptr;
  Raising* fault = nullptr;
  auto fields() { return std::tie(who, fault); }
};

// The site has committed or aborted, and its players are leaving.
struct Finished {
  Participant* who = nullptr;
  bool store_failed = false;
  auto fields() { return std::tie(who, store_failed); }
};

// `number` is higher than that of any compensation that the player can know of.
struct AddCompensation {
  Participant* who = nullptr;
  std::uint64_t number = 0;
  auto fields() { return std::tie(who, number); }
};

// Channels; see channels.cpp. `who` is the player's innermost participant, and `run` may enclose
// that one's. A request has been answered once `who` has its number and no mailbox.

using Channel = std::shared_ptr<const ChannelId>;

struct Send {
  Participant* who = nullptr;
  RunState* run = nullptr;
  std::uint64_t request = 0;
  const Channel* channel = nullptr;
  std::unique_ptr<Message> message = nullptr;
  auto fields() { return std::tie(who, run, request, channel, message); }
};

struct Receive {
  Participant* who = nullptr;
  RunState* run = nullptr;
  std::uint64_t request = 0;
  const Channel* channel = nullptr;
  auto fields() { return std::tie(who, run, request, channel); }
};

// The player gives up its latest request. A message that it has just been handed goes back.
struct CancelRequest {
  Participant* who = nullptr;
  RunState* run = nullptr;
  const Channel* channel = nullptr;
  auto fields() { return std::tie(who, run, channel); }
};

// A message that was received goes back to the front.
struct PutBack {
  RunState* run = nullptr;
  const Channel* channel = nullptr;
  std::unique_ptr<Message> message = nullptr;
  auto fields() { return std::tie(run, channel, message); }
};

// Stalls; see stalls.cpp.

struct LockWait {
  Participant* who = nullptr;
  bool begins = false;
  auto fields() { return std::tie(who, begins); }
};

// A site has found that nothing is on its way to wake its players in a run that `looks_stalled`.
struct Stalled {
  Participant* who = nullptr;  // Any of them.
  std::uint64_t progress = 0;
  std::string description = {};
  std::optional<Participant*> lock_victim = std::nullopt;
  TimePoint time = {};
  auto fields() { return std::tie(who, progress, description, lock_victim); }
};

// Loss; see losses.cpp. For each run of a family, innermost first, by the link itself.
struct LoseSite {
  RunState* run = nullptr;
  Site site = 0;
  Raising fault = {};  // It is raised for each of the site's roles.
};

}  // namespace troupe::detail::move

namespace troupe::detail {

// Only the three that add to a run may throw, and then only std::bad_alloc, having changed nothing.
void apply(move::Enrol& move, Orders& orders) noexcept;
void apply(move::Withdraw& move, Orders& orders) noexcept;
void apply(move::GuardsChecked& move, Orders& orders) noexcept;
void apply(move::RecheckGuards& move, Orders& orders) noexcept;
void apply(move::Pledge& move, Orders& orders) noexcept;
void apply(move::Decline& move, Orders& orders) noexcept;
void apply(move::GuardsDelayed& move, Orders& orders) noexcept;
void apply(move::AwaitOffers& move, Orders& orders) noexcept;
void apply(move::RoleStopped& move, Orders& orders) noexcept;
void apply(move::Raise& move, Orders& orders) noexcept;
void apply(move::AssertionChecked& move, Orders& orders) noexcept;
void apply(move::Resolved& move, Orders& orders) noexcept;
void apply(move::Compensated& move, Orders& orders) noexcept;
void apply(move::RolledBack& move, Orders& orders) noexcept;
void apply(move::BackedOff& move, Orders& orders) noexcept;
void apply(move::Finished& move, Orders& orders) noexcept;
void apply(move::AddCompensation& move, Orders& orders);
void apply(move::Send& move, Orders& orders);
void apply(move::Receive& move, Orders& orders);
void apply(move::CancelRequest& move, Orders& orders) noexcept;
void apply(move::PutBack& move, Orders& orders) noexcept;
void apply(move::LockWait& move, Orders& orders) noexcept;
void apply(move::Stalled& move, Orders& orders) noexcept;
void apply(move::LoseSite& move, Orders& orders) noexcept;

// The outermost run, of this one and those that enclose it, in which a switch has tripped and whose
// handler cannot start until this one's undoing is over; or null. A compensation that is deferred
// is then put off, and that run is undone after its handler.
[[nodiscard]] RunState* stop_held_up_by(RunState& run) noexcept;

// Whether every player of a running run is blocked on something that only the others could provide:
// a message, a nested entry, the end of the stage, or a lock. Only their own sites can tell whether
// that is still so, and who holds the locks.
[[nodiscard]] bool looks_stalled(RunState& run) noexcept;

}  // namespace troupe::detail
