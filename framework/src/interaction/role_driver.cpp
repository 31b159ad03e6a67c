#include "interaction/role_driver.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "interaction/entry.hpp"
#include "interaction/leader.hpp"
#include "interaction/role_pause.hpp"
#include "interaction/role_wait.hpp"
#include "interaction/run_switches.hpp"
#include "interaction/stall_check.hpp"
#include "interaction/stop_relay.hpp"
#include "interaction/undo_pause.hpp"
#include "runtime/exception_parts.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

[[gnu::noinline, gnu::cold]] void stop_own_run(LocalRun& run) noexcept {
  FamilyLock lock{*run.family};
  run.request_stop(lock);
}

}  // namespace

RoleDriver::RoleDriver(PlayerState& its_player, Participant& its_participant, LocalRun& its_run,
                       void* its_object) noexcept
    : player{its_player},
      participant{its_participant},
      run{its_run},
      object{its_object},
      outer{of(player)},
      root{outer != nullptr ? outer->root : *this},
      outside_signals{player.receptive()},
      inherited_age{take_inherited_age(player, run.state.depth)},
      act{PrivateAccess::make<Act>(*this)},
      report{*this,
             outer != nullptr ? outer->report.observers : ObserverRegistry::of(player).observers()},
      outside_alarm_{player.alarm},
      outside_unshielded_{std::exchange(player.unshielded, outside_signals | run.signal())},
      outside_uncaught_{std::exchange(player.uncaught_at_entry, player.uncaught())},
      outside_holdable_{player.holdable},
      outside_transaction_{transaction_of(player)} {
  player.enclosure = this;
  player.in_play.store(true, std::memory_order_relaxed);
}

RoleDriver::~RoleDriver() {
  if (outer == nullptr) {
    player.urgent.store(false, std::memory_order_relaxed);
    player.in_play.store(false, std::memory_order_relaxed);
  }
  player.enclosure = outer;
  player.holdable = outside_holdable_;
  player.alarm = outside_alarm_;
  if (outside_holdable_) [[unlikely]] {
    player.alarm = TimePoint{};  // A hold may have moved the deadlines outside, so it looks again.
    pass_devices_up(*this);
  }
  player.unshielded = outside_unshielded_;
  player.uncaught_at_entry = outside_uncaught_;
  player.transaction = outside_transaction_;
}

// After a switch between a player waiting to enter and one waiting to leave, the processor
// mispredicts every return in which their stacks differ. So both waits are inlined here, if the
// library is compiled as one unit, and what is rare is marked to stay out.
[[gnu::flatten, gnu::hot]] std::shared_ptr<const Ending> RoleDriver::play(
    PlayerState& player, Participant& participant, LocalRun& run, void* object, EntryTerms terms) {
  RoleDriver driver{player, participant, run, object};
  return driver.enter_and_take_part(terms);
}

std::shared_ptr<const Ending> RoleDriver::enter_and_take_part(EntryTerms terms) {
  report.of_role(Event::Kind::enrolled);
  std::exception_ptr error;
  {
    entry_deadline = deadline_after(terms.patience);
    FamilyLock lock{*run.family, outer == nullptr ? Touch::read : Touch::write};
    enrol(terms.priority, 0, lock);
    if (!wait_plainly(lock)) error = Entry{*this, terms.patience}.enter(lock);
    if (!error && lock.is_held()) await_cue(lock);
  }
  if (error) [[unlikely]] {
    if (report.is_wanted()) report.of_withdrawal(error);
    if (player.cancellation != nullptr) return nullptr;
    // A loop that tries again at once must let whoever would reset the switch run.
    if (turned_away_by != nullptr) player.give_way();
    std::rethrow_exception(error);
  }
  return take_part_and_leave();
}

std::shared_ptr<const Ending> RoleDriver::take_part_and_leave() noexcept {
  if (player.end_cancellable_entry()) stop_own_run(run);
  take_part();
  if (!player.kept_resources.empty()) [[unlikely]] {
    release_resources();
  }
  if (result.commit_timestamp != 0) player.last_commit = result.commit_timestamp;
  if (result.victim_age != 0) player.deadlock_victim = {result.victim_age, run.state.depth};
  if (report.is_wanted()) {
    const Verdict verdict = result.ending ? result.ending->verdict : Verdict::normal;
    report.of_role(Event::Kind::left, {}, to_string(verdict));
  }
  return std::move(result.ending);
}

void RoleDriver::enrol(int priority, std::uint32_t offer, FamilyLock& lock) noexcept {
  run.family->touch(Touch::write, 1 + role());
  arrival.set();
  participant.driver = this;
  const bool shielded = outer != nullptr && (outside_signals & outer->run.signal()) == signal::none;
  const std::uint64_t chooser = choice_news != nullptr ? player.id : 0;
  confirms_with_enrolment = run.cluster() != nullptr && may_confirm_with_enrolment();
  run.post(move::Enrol{&participant, shielded, entry_deadline != never, priority, chooser, offer,
                       confirms_with_enrolment},
           lock);
}

// That saves a write. It is for a player with nothing to check, and no plan to leave the queue.
[[gnu::noinline]] bool RoleDriver::may_confirm_with_enrolment() const noexcept {
  const Script& script = run.script;
  const auto is_own = [&](const Check& check) {
    return !check.role || script.index_of(*check.role) == role();
  };
  return outer == nullptr && choice_news == nullptr && entry_deadline == never &&
         !script.has_switches && !is_drained() &&
         std::ranges::none_of(script.entry.preconditions, is_own) &&
         std::ranges::none_of(script.entry.guards, is_own) &&
         run.cluster()->may_confirm_with_enrolment(run);
}

// Most players have nothing to do until their cue, and need no Entry. Returns true, without the
// lock, if that was so.
bool RoleDriver::wait_plainly(FamilyLock& lock) noexcept {
  const bool is_plain = participant.order == Order::nothing && run.cluster() == nullptr &&
                        entry_deadline == never && !may_hold_up_others() &&
                        !run.script.has_switches && !is_drained();
  if (!is_plain) return false;
  Waiter waiter{player, outside_signals, "entry to the interaction", run.script.name};
  ignores_small_news = true;
  if (wait(waiter, lock, never) == WaitResult::woken && has_cue()) return true;
  lock.lock();
  end_wait();
  return false;
}

void RoleDriver::take_part() noexcept {
  run_id = run.id;
  if (run.cluster() != nullptr) [[unlikely]] {
    until_allocated([this] { cluster_run = run.cluster_run; });
  }
  if (report.observers != run.observers) report.observers = run.observers;
  player.transaction = &run.transaction;
  if (run.script.has_switches && !run.script.holds.empty()) player.holdable = true;
  while (cue_.load(std::memory_order_acquire) == Cue::perform) {
    // Nobody gives it another cue until its role has stopped.
    cue_.store(Cue::wait, std::memory_order_relaxed);
    perform();
  }
  // The run's own transaction may already belong to the next cast.
  player.transaction = outside_transaction_;
}

std::optional<Raising> RoleDriver::run_body(bool& interrupted) noexcept {
  in_body = true;
  const RoleBody& body = run.script.stages[stage].bodies[role()];
  const bool begins = (!player.holdable && !is_interrupted()) || may_begin_body();
  interrupted = !begins;
  const auto play_body = [&] {
    if (begins) body(act, object);
  };
  std::optional<Raising> fault = try_to(role(), play_body, interrupted);
  if (player.holdable) [[unlikely]] {
    end_pause_with_role(*this);
  }
  in_body = false;
  stop_relay_.reset();
  // A nested run that was only cut short by this stage's interruption has nothing to add to it.
  if (fault && fault->nested && fault->nested->only_abandoned &&
      (player.pending() & run.signal()) != signal::none) {
    fault.reset();
    interrupted = true;
  }
  return fault;
}

// A body does not begin while it is held, nor once a switch has tripped.
[[gnu::noinline]] bool RoleDriver::may_begin_body() noexcept {
  if (player.holdable) {
    ring(now());  // A hold may have moved its deadlines.
    if (player.sit_out_hold() && is_interrupted()) return false;
  }
  if (!is_interrupted()) return true;
  const FamilyLock lock{*run.family, Touch::read};
  return !is_being_stopped(run);
}

void RoleDriver::perform() noexcept {
  stage = run.stage;
  player.alarm = std::min(outside_alarm_, run.stage_deadline);
  if (stage != body_stage) player.urgent.store(false, std::memory_order_relaxed);
  report.of_role(Event::Kind::role_started);

  bool interrupted = false;
  std::optional<Raising> fault = run_body(interrupted);
  player.allow_preemption();
  player.check_alarm();
  if (fault) [[unlikely]] {
    const Raised& raised = fault->raised;
    report.of_role(Event::Kind::role_raised, raised.exception, raised.message);
    fault->reported = true;
    pack(fault);
  } else {
    report.of_role(interrupted ? Event::Kind::role_interrupted : Event::Kind::role_finished);
  }

  const bool raised = fault.has_value();
  move::RoleStopped stopped{&participant, address_of(fault), interrupted};
  if (decision) [[unlikely]] {
    stopped.decision = std::exchange(decision, std::nullopt);
  }
  FamilyLock lock{*run.family, Touch::read};
  // The order of raising never matters, so only the fault that interrupts the stage is more than an
  // arrival.
  const bool interrupts = raised && !run.state.interrupted;
  if (interrupts || run.state.family->interior_waits > 0) run.family->touch(Touch::write);
  arrival.set();
  notice_loss(lock);
  --run.performing;
  if (run.cluster() != nullptr && run.performing == 0 && !raised) [[unlikely]] {
    stopped.vote = Leader{*this, lock}.vote_early();
  }
  performing = false;
  awaits_cue_ = true;
  run.post(stopped, lock);
  awaits_cue_ = false;
  if (raised) run.foresee_interruption(lock);
  if (player.simulator != nullptr && has_order(Order::take_step)) [[unlikely]] {
    lock.unlock();
    run.follow_arrivals(player);
    lock.lock();
  }
  await_cue(lock);
}

// Takes the steps that the machine asks of it meanwhile. May leave the lock held or not.
void RoleDriver::await_cue(FamilyLock& lock) noexcept {
  while (!has_cue()) {
    if (has_order(Order::take_step) || run.voter == this) {
      Leader{*this, lock}.lead();
      continue;
    }
    Waiter waiter{player, loss_to_heed(), "the other roles"};
    awaits_cue_ = true;
    if (wait(waiter, lock, never) == WaitResult::woken && has_cue()) return;
    lock.lock();
    end_wait();
    if (seated) notice_loss(lock);
  }
}

[[gnu::noinline]] std::optional<Raising> RoleDriver::judge_current(
    std::size_t blamed, const std::exception* standard, bool& interrupted) const noexcept {
  if (standard == nullptr && put_off_cancellation(player)) {
    Raising loss = run.built_in(blamed, node::player_lost, [this] {
      return "the thread of player " + quoted(player.name) + " has been cancelled";
    });
    loss.cause = Cause::abandon;
    return loss;
  }
  const bool may_wrap =
      standard == nullptr || dynamic_cast<const std::nested_exception*>(standard) != nullptr;
  interrupted = may_wrap && is_interrupted() &&
                exception_matches<Interrupted>(nullptr, innermost_of(std::current_exception()));
  if (interrupted) return std::nullopt;
  return raise_current(run.script, blamed, standard);
}

// As in `handover[key] run 7 handler "make-safe" role "taker"`, less what is empty.
std::string RoleDriver::describe() const {
  std::string text = run.script.name;
  if (!run.key.empty()) text += "[" + run.key + "]";
  if (run_id != 0) text += " run " + (cluster_run.empty() ? std::to_string(run_id) : cluster_run);
  if (stage != body_stage) text += " handler " + quoted(run.script.stages[stage].name);
  return text + " role " + quoted(run.script.roles[role()]->name);
}

JournalledTask::Origin RoleDriver::origin() const {
  return {root.run.script.name, root.run.key, run.script.name, run.script.roles[role()]->name};
}

std::stop_token RoleDriver::stop_token() {
  if (!stop_relay_) stop_relay_ = std::make_unique<StopRelay>(*this);
  FamilyLock lock{*run.family};
  if (!run.stop_source.stop_possible()) run.stop_source = {};
  if (run.signalled) lock.stop(run.stop_source);
  return run.stop_source.get_token();
}

[[gnu::noinline, gnu::cold]] void RoleDriver::ring(TimePoint time) noexcept {
  FamilyLock lock{*run.family};
  const bool is_undo_paused = undo_pause != nullptr && undo_pause->has_stopped_clock();
  TimePoint undo_deadline = is_undo_paused ? never : player.undo_deadline.get();
  if (time >= undo_deadline) {
    undo_deadline = never;
    player.post(signal::overdue);
  }
  player.alarm = std::min(expire_stages(time, lock), undo_deadline);
  const Drain drain = player.drain.load();
  if (drain != Drain::not_begun && root.participant.standing <= Participant::Standing::queued)
    root.wake(lock);
  if (drain == Drain::stop_runs && root.seated) root.run.request_stop(lock);
}

HoldEffect RoleDriver::heed_hold() noexcept {
  return undo_pause != nullptr ? undo_pause->heed() : pause_if_held(*this);
}

TimePoint RoleDriver::expire_stages(TimePoint time, Effects& effects) const noexcept {
  TimePoint next = never;
  for (const RoleDriver* level = this; level != nullptr; level = level->outer) {
    if (level->seated) next = std::min(next, level->run.expire(time, effects));
  }
  return next;
}

[[gnu::noinline, gnu::cold]] void RoleDriver::raise_loss(Effects& effects) noexcept {
  if (std::exchange(lost_, true)) return;
  Raising loss = run.built_in(role(), node::player_lost, [this] {
    return "the runtime of player " + quoted(player.name) + " is being destroyed";
  });
  loss.cause = Cause::abandon;
  run.raise(std::move(loss), effects);
  if (run.deferrer != nullptr) run.deferrer->wake_as_deferrer(effects);
}

void RoleDriver::interrupt(Effects& effects) noexcept {
  player.urgent.store(true, std::memory_order_relaxed);
  if (awaits_cue_) {
    player.post(run.signal());  // Its role is over, so it need not wake.
  } else {
    player.send(run.signal(), effects.wakeups);
  }
}

void RoleDriver::wake(Effects& effects) noexcept {
  if (waiter_ == nullptr) {
    if (choice_news != nullptr) [[unlikely]] {
      tell_chooser(effects);
    }
    return;
  }
  const bool uncontested = !watching && !in_wait_graph_;
  if ((uncontested && waiter_->wake_if_local()) || effects.wakeups.claim(*waiter_)) end_wait();
}

[[gnu::noinline]] void RoleDriver::tell_chooser(Effects& effects) const noexcept {
  choice_news->fire(effects.wakeups);
  if (run.entrants_in_graph > 0 && !is_entrant_in_graph && owes_answer())
    renew_entrants_waits(run, effects);
}

void RoleDriver::begin_wait(Waiter& waiter, FamilyLock& lock) noexcept {
  waiter_ = &waiter;
  root.sleeper = this;
  if (run.state.family->interior_waits > 0) check_for_stall(*this, lock);
}

WaitResult RoleDriver::wait(Waiter& waiter, FamilyLock& lock, TimePoint deadline) noexcept {
  concerns_owners_ = player.possessions > 0 || run.family->owners_waits.size.load() > 0;
  in_wait_graph_ = concerns_owners_ && participant.helpers() != nullptr;
  begin_wait(waiter, lock);
  if (in_wait_graph_) [[unlikely]] {
    return wait_among_owners(*this, waiter, lock, deadline);
  }
  lock.unlock();
  return waiter.wait(deadline);
}

WaitResult RoleDriver::wait_for_occupants(Waiter& waiter, FamilyLock& lock,
                                          TrackedWait::WayOut way_out,
                                          std::span<RoleDriver* const> offers) noexcept {
  in_wait_graph_ = true;
  begin_wait(waiter, lock);
  const std::array itself{this};
  return wait_for_run_or_guard(*this, offers.empty() ? itself : offers, waiter, lock, way_out);
}

void RoleDriver::end_wait() noexcept {
  waiter_ = nullptr;
  root.sleeper = nullptr;
  awaits_cue_ = false;
  ignores_small_news = false;
}

}  // namespace troupe::detail
