#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "interaction/local_run.hpp"
#include "interaction/reporter.hpp"
#include "runtime/cancellation.hpp"
#include "runtime/tracked_wait.hpp"
#include "troupe/act.hpp"

namespace troupe::detail {

class Entry;
class StopRelay;
class UndoPause;
class Watch;

// What the leader of a process tells the other players there to do next.
enum class Cue : std::uint8_t { wait, perform, leave };

struct EntryTerms {
  Duration patience;
  int priority = 0;
};

// What a player takes away from its run.
struct RunResult {
  std::shared_ptr<const Ending> ending = nullptr;  // Null after a normal run.
  std::uint64_t commit_timestamp = 0;
  std::uint64_t victim_age = 0;
  bool is_undone_later = false;  // With the enclosing run.
};

// Runs the application's code for one participant, and makes its moves. It lives on the player's
// stack for the length of a call to `play`, and is the player's enclosure meanwhile.
//
// It plays the role itself. Entry sees the player into a run, and Leader takes the steps that the
// machine asks of the whole process.
class RoleDriver final : public Enclosure {
 public:
  struct Compensation : Pooled, ListLink<> {
    std::uint64_t number = 0;
    std::unique_ptr<Task> task;
    std::vector<std::shared_ptr<const Latch>> deferring_switches;  // Of nested runs.
    bool may_be_repeated = false;
    const Latch* cut_short_by = nullptr;     // In its latest turn.
    std::unique_ptr<Raising> fault_of_hook;  // The first that its HoldHooks have thrown.
  };

  RoleDriver(const RoleDriver&) = delete;
  RoleDriver& operator=(const RoleDriver&) = delete;

  // Null if the player is not inside `play`.
  [[nodiscard]] static RoleDriver* of(const PlayerState& player) noexcept {
    return static_cast<RoleDriver*>(player.enclosure);
  }

  // Enters a run and takes part in it. Returns null after a normal one, and throws if none starts.
  [[nodiscard]] static std::shared_ptr<const Ending> play(PlayerState& player,
                                                          Participant& participant, LocalRun& run,
                                                          void* object, EntryTerms terms);

  [[nodiscard]] std::size_t role() const noexcept { return participant.role; }
  [[nodiscard]] std::string describe() const override;
  void ring(TimePoint time) noexcept override;
  [[nodiscard]] HoldEffect heed_hold() noexcept override;
  [[nodiscard]] bool in_role() const noexcept override { return in_body; }

  // Whether it holds something that an earlier run or a guard may be waiting for.
  [[nodiscard]] bool may_hold_up_others() const noexcept {
    return player.possessions > 0 || player.acts_for != nullptr;
  }

  // Whether it is to start no run, because its runtime is being drained.
  [[nodiscard]] bool is_drained() const noexcept {
    return player.drain.load() != Drain::not_begun && outer == nullptr;
  }

  // For its Act.
  void add_compensation(std::unique_ptr<Task> task, bool may_be_repeated);
  void keep(std::unique_ptr<KeptResource> resource) const noexcept;
  [[nodiscard]] JournalledTask::Origin origin() const;
  [[nodiscard]] std::stop_token stop_token();

  // Runs `work`, and returns what it raised for `blamed`, which is a role or `none`. `interrupted`
  // is set if it was cut short instead.
  template <class Work>
  [[nodiscard]] std::optional<Raising> try_to(std::size_t blamed, const Work& work,
                                              bool& interrupted) noexcept;
  // Readies a fault for other nodes, if there are any.
  void pack(std::optional<Raising>& fault) const noexcept {
    if (fault && run.cluster() != nullptr) [[unlikely]] {
      until_allocated([&] { run.cluster()->pack(run, *fault); });
    }
  }
  // Null if the player has none of that number.
  [[nodiscard]] std::unique_ptr<Compensation> take_compensation(std::uint64_t number) noexcept;
  // The one that was taken last.
  void put_back(std::unique_ptr<Compensation> compensation) noexcept;
  // A switch that is tripped, and defers that compensation because a nested run that was bound to
  // it registered it; or null.
  [[nodiscard]] const Latch* switch_deferring(std::uint64_t number) const noexcept;
  void discard_compensations() noexcept;

  // The rest of the functions need the family's lock.

  [[nodiscard]] bool has_order(Order order) const noexcept {
    return participant.order == order && run.state.epoch != obeyed_epoch;
  }
  // Whether it is a chooser, and the others of its cast wait for its guards or its pledge.
  [[nodiscard]] bool owes_answer() const noexcept {
    return choice_news != nullptr &&
           (participant.order == Order::check_guards || participant.order == Order::pledge);
  }
  // Raises Timeout in those of the player's stages that are due, and returns the next deadline.
  TimePoint expire_stages(TimePoint time, Effects& effects) const noexcept;
  // Raises PlayerLost if the player's runtime is being destroyed.
  void notice_loss(Effects& effects) noexcept {
    if ((player.pending() & outside_signals & signal::lost) != signal::none) raise_loss(effects);
  }

  // The signal that should end a wait of the player's, so that it can notice that.
  [[nodiscard]] Signals loss_to_heed() const noexcept {
    return seated && !lost_ ? outside_signals & signal::lost : signal::none;
  }

  [[nodiscard]] bool is_lost() const noexcept { return lost_; }

  void interrupt(Effects& effects) noexcept;
  void hear_news(Effects& effects) noexcept {
    if (run.guard_running && !run.is_round_open()) [[unlikely]] {
      run.cancel_guard(effects);
    }
    if (!ignores_small_news || participant.order != Order::nothing ||
        participant.standing != Participant::Standing::queued) {
      wake(effects);
    }
  }
  // The player may act on it without the lock, so this must be the last that the caller touches.
  void give_cue(Cue next, Effects& effects) noexcept {
    wake(effects);
    cue_.store(next, std::memory_order_release);
  }
  [[nodiscard]] bool has_cue() const noexcept {
    return cue_.load(std::memory_order_acquire) != Cue::wait;
  }
  // Wakes the player if it is in `wait`, or is choosing.
  void wake(Effects& effects) noexcept;
  // It waits for a reset, either before a compensation or inside one.
  void wake_as_deferrer(Effects& effects) noexcept {
    wake(effects);
    player.summon(effects.wakeups);
  }

  // Lets go of the lock and waits for `wake`. Unless the player then has its cue, lock again and
  // call `end_wait` before `waiter` is destroyed.
  [[nodiscard]] WaitResult wait(Waiter& waiter, FamilyLock& lock, TimePoint deadline) noexcept;
  // The same with no deadline, for a player that waits for an earlier run or a guard to end. A
  // chooser does so for any of its `offers`.
  [[nodiscard]] WaitResult wait_for_occupants(Waiter& waiter, FamilyLock& lock,
                                              TrackedWait::WayOut way_out,
                                              std::span<RoleDriver* const> offers = {}) noexcept;
  void end_wait() noexcept;
  // Its wait may have begun before the machine knew what for. If so it is woken, to wait again.
  void join_wait_graph_if_due(Effects& effects) noexcept {
    if (concerns_owners_ && !in_wait_graph_ && participant.helpers() != nullptr) wake(effects);
  }
  [[nodiscard]] Waiter* waiter() const noexcept { return waiter_; }
  [[nodiscard]] bool awaits_cue() const noexcept { return awaits_cue_; }

  PlayerState& player;
  Participant& participant;
  LocalRun& run;
  void* const object;
  RoleDriver* const outer;  // The same player's in the enclosing run.
  RoleDriver& root;         // And in the top-level one.
  // The signals that could interrupt the player just outside `play`.
  const Signals outside_signals;
  const std::uint64_t inherited_age;

  // Guarded by the family's lock. The player may also read what came with its cue.
  bool seated = false;      // From the start of the run to its end.
  bool performing = false;  // From the start of a stage until the role has stopped.
  bool watching = false;    // A change to an object may end its wait too.
  bool ignores_small_news = false;
  bool confirms_with_enrolment = false;  // See move::Enrol.
  bool is_entrant_in_graph = false;      // See role_wait.hpp.
  std::uint64_t obeyed_epoch = 0;
  TimePoint entry_deadline = never;
  const Entry* entry = nullptr;           // Valid if the player is ordered to watch a guard.
  Watch* choice_news = nullptr;           // While this is one of several offers.
  const Latch* turned_away_by = nullptr;  // It tripped while the player was waiting to enter.
  StepMark arrival;                       // When it enrolled, or its role stopped.
  std::string deadlock;                   // Why the player was woken, if it is the victim of one.
  RunResult result;
  // These two are kept in `root`: which of the player's drivers waits, and whether for a lock.
  RoleDriver* sleeper = nullptr;
  TrackedWait* lock_wait = nullptr;

  // The player's own.
  Act act;
  Reporter report;
  bool in_body = false;
  std::optional<Decision> decision;  // In this stage.
  std::uint64_t run_id = 0;
  std::string cluster_run;
  StageIndex stage = body_stage;
  std::uint64_t requests = 0;  // To channels.
  UndoPause* undo_pause = nullptr;

 private:
  friend class OfferEntry;

  [[nodiscard]] Compensation* find_compensation(std::uint64_t number) const noexcept;
  RoleDriver(PlayerState& its_player, Participant& its_participant, LocalRun& its_run,
             void* its_object) noexcept;
  ~RoleDriver();

  [[nodiscard]] std::shared_ptr<const Ending> enter_and_take_part(EntryTerms terms);
  [[nodiscard]] std::shared_ptr<const Ending> take_part_and_leave() noexcept;
  void enrol(int priority, std::uint32_t offer, FamilyLock& lock) noexcept;
  [[nodiscard]] bool may_confirm_with_enrolment() const noexcept;
  [[nodiscard]] bool wait_plainly(FamilyLock& lock) noexcept;
  void take_part() noexcept;
  void perform() noexcept;
  [[nodiscard]] std::optional<Raising> run_body(bool& interrupted) noexcept;
  [[nodiscard]] bool may_begin_body() noexcept;
  void release_resources() noexcept;
  void await_cue(FamilyLock& lock) noexcept;
  void tell_chooser(Effects& effects) const noexcept;
  void begin_wait(Waiter& waiter, FamilyLock& lock) noexcept;
  void raise_loss(Effects& effects) noexcept;
  [[nodiscard]] bool is_interrupted() const noexcept {
    return (player.due() & ~signal::alert) != signal::none;
  }
  // For any exception but a plain Interrupted. `standard` is null if it is no std::exception.
  [[nodiscard]] std::optional<Raising> judge_current(std::size_t blamed,
                                                     const std::exception* standard,
                                                     bool& interrupted) const noexcept;

  std::atomic<Cue> cue_{Cue::wait};
  Waiter* waiter_ = nullptr;
  bool in_wait_graph_ = false;    // Where another thread may end the wait.
  bool concerns_owners_ = false;  // Its wait does; see role_wait.hpp.
  bool awaits_cue_ = false;
  bool lost_ = false;
  std::unique_ptr<StopRelay> stop_relay_;
  List<Compensation> compensations_;  // Kept in `root`, oldest first.

  const TimePoint outside_alarm_;
  const Signals outside_unshielded_;
  const int outside_uncaught_;
  const bool outside_holdable_;
  Transaction* const outside_transaction_;
};

template <class Work>
[[gnu::always_inline]] inline std::optional<Raising> RoleDriver::try_to(
    std::size_t blamed, const Work& work, bool& interrupted) noexcept {
  try {
    const OpenTransactionCleanup cleanup{player};
    call_cancellably(player, work);
    return std::nullopt;
  } catch (const Interrupted&) {
    // One that a role made up, or took from another player, is a fault like any other.
    interrupted = is_interrupted();
    if (interrupted) return std::nullopt;
    return raise_current(run.script, blamed, nullptr);
  } catch (const std::exception& standard) {
    return judge_current(blamed, &standard, interrupted);
  } catch (...) {
    return judge_current(blamed, nullptr, interrupted);
  }
}

}  // namespace troupe::detail
