#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "interaction/faults.hpp"
#include "interaction/link.hpp"
#include "interaction/remote_roles.hpp"
#include "runtime/observer_registry.hpp"
#include "transaction/transaction.hpp"

namespace troupe::detail {

class DeadlineTimer;
class Entry;

// What the players of one process share in a run: their objects, their transaction, and the faults
// as C++ sees them. It decides nothing. Like its RunState, it serves one cast after another.
class LocalRun final : public LockWaitListener {
 public:
  LocalRun(const Script& its_script, RunState& its_state);
  ~LocalRun() = default;
  LocalRun(const LocalRun&) = delete;
  LocalRun& operator=(const LocalRun&) = delete;

  // Only while it has no players. `enclosing` is null at the top level.
  void place_in(LocalRun* enclosing, const std::string& its_key);

  [[nodiscard]] Signals signal() const noexcept { return signal::run_at(state.depth); }
  [[nodiscard]] ClusterLink* cluster() const noexcept { return family->cluster; }
  void begin_transaction(std::uint64_t age);

  // Throws UsageError for a role that is played on another node.
  [[nodiscard]] const void* object_of(const RoleId& role) const;
  // A check on such a role is made there, and holds here.
  [[nodiscard]] bool is_made_here(const Check& check) const;
  [[nodiscard]] bool satisfies(const Check& check) const;

  // In a simulation, begins a step that comes after every player's arrival, whichever was last.
  void follow_arrivals(const PlayerState& player) const noexcept;

  void lock_wait_begins(TrackedWait& wait) noexcept override;
  void lock_wait_ends(TrackedWait& wait) noexcept override;

  // The rest of the functions need the family's lock.

  template <class Move>
  [[gnu::always_inline]] void post(Move&& move, Effects& effects) {
    detail::post(*family, move, effects);
  }

  // A fault that no role's body threw. See move::Raise.
  void raise(Raising fault, Effects& effects, std::uint64_t in_stage = 0) noexcept;
  // One of the built-in exceptions, with the message that `describe` makes.
  template <class Describe>
  [[nodiscard]] Raising built_in(std::size_t role, NodeIndex node,
                                 const Describe& describe) const noexcept {
    return raise_in_any_case(role, [&] { return raise_built_in(script, role, node, describe()); });
  }
  [[nodiscard]] bool is_round_open() const noexcept {
    return state.phase == RunState::Phase::checking_guards && state.epoch == guard_epoch;
  }
  // Only while one is running.
  void cancel_guard(Effects& effects) noexcept;
  // Returns whether the outcome is still open.
  bool request_stop(Effects& effects) noexcept;
  // Raises Timeout if it is due. Returns the deadline still to come, or `never`.
  TimePoint expire(TimePoint time, Effects& effects) noexcept;
  void cancel_deadline(Effects& effects) noexcept;

  // A fault that is on its way to the machine is certain to interrupt a stage that still has a role
  // playing here, so those roles need not wait for it to come back.
  void foresee_interruption(Effects& effects) noexcept;
  // Makes the players' signals agree with the machine.
  void update_signals(Effects& effects) noexcept;

  // The node is cut off. Returns true if it has voted, so that the others may commit without it;
  // its players then leave, and the transaction stays open until the node has learnt the outcome.
  [[nodiscard]] bool fall_into_doubt(const std::string& why, Effects& effects);

  const Script& script;
  RunState& state;
  LocalRun* parent = nullptr;
  std::string key;
  Family own_family;
  Family* family = &own_family;

  // Guarded by the family's lock.

  // By role, from the check of the guards to the end of the run. Null for one on another node.
  RunState::Vector<RoleDriver*> drivers;
  // Has the transaction open for the guards, until the run starts or the round is over.
  RoleDriver* guard_holder = nullptr;
  std::uint64_t guard_epoch = 0;
  bool guard_running = false;
  PlayerState* guard_player = nullptr;  // Runs them. Null while a chooser's helper is starting.
  bool guard_cancelled = false;         // A member of its cast has withdrawn, or the round is over.

  std::size_t entrants_in_graph = 0;  // See role_wait.hpp.

  bool started = false;
  const RoleDriver* leader = nullptr;  // While it takes a step.
  std::size_t performing = 0;
  bool signalled = false;
  std::uint64_t foreseen_epoch = 0;
  std::uint64_t stall_reported_at = 0;
  TimePoint deadline = never;
  TimePoint stage_deadline = never;  // Like `deadline`, but it stays once it has passed.
  std::shared_ptr<DeadlineTimer> timer;
  std::stop_source stop_source{std::nostopstate};
  std::uint64_t steps_begun = 0;  // Guards, stages, compensations and the rest, for the watchdog.

  // See run_switches.hpp.
  List<Entry> entries;                         // Of the players that a trip would turn away.
  std::size_t strongest_trip = none;           // That this process has raised, by rank.
  std::atomic<const Latch*> held_by{nullptr};  // Its players read this without the lock.
  std::optional<Duration> time_left;           // Until the deadline, while that is stopped.
  RoleDriver* deferrer = nullptr;              // Waits for a reset, to run its compensation.

  RoleDriver* voter = nullptr;      // Until the machine has answered the vote.
  bool raised_before_vote = false;  // By this process, in this stage, which so cannot commit.
  TimePoint vote_deadline = never;
  std::string doubt;  // Why that answer will not come.
  RemoteRoles remote_roles;

  // Changed only by the leader, while no role is playing here.

  Transaction transaction;
  bool prepared = false;
  bool locks_given_up = false;
  std::uint64_t id = 0;
  TimePoint start_time;  // Only if it is reported.
  std::string cluster_run;
  Observers observers;
  StageIndex stage = body_stage;
  std::uint64_t stage_epoch = 0;
  unsigned attempt = 1;
  StageIndex recovered_by = none;
  bool assertion_reported = false;
  bool decision_reported = false;

  std::vector<Raising> resolving;
  std::size_t faults_taken = 0;  // From the machine, for the resolution under way.
  std::shared_ptr<ResolutionData> proposal;
  std::uint64_t resolutions = 0;
  std::vector<Resolution> history;
  std::vector<Raised> nested_compensation_errors;
  bool memory_ran_out = false;  // So the story of the run is incomplete.
};

}  // namespace troupe::detail
