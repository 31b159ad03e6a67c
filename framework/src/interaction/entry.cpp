#include "interaction/entry.hpp"

#include <algorithm>
#include <utility>

#include "interaction/latch.hpp"
#include "interaction/run_switches.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

constexpr Duration time_for_pledges = std::chrono::seconds{1};

// Two nodes whose guards gave way to each other's locks must not meet again.
TimePoint time_to_try_again(const Participant& who) noexcept {
  const std::uint64_t mixed = (static_cast<std::uint64_t>(who.site) + who.run.epoch) * 0x9e3779b1U;
  return now() + std::chrono::milliseconds{5 + mixed % 50};
}

}  // namespace

std::exception_ptr Entry::enter(FamilyLock& lock) noexcept {
  if (run_.script.has_switches) [[unlikely]] {
    return enter_among_switches(lock);
  }
  return await_start(lock);
}

[[gnu::noinline]] std::exception_ptr Entry::enter_among_switches(FamilyLock& lock) noexcept {
  show_switches_to_simulation(run_.script, driver_.player);
  run_.entries.push_back(*this);
  driver_.turned_away_by = tripped_switch(run_);
  std::exception_ptr error = await_start(lock);
  if (!lock.is_held()) lock.lock(Touch::read);
  run_.entries.erase(*this);
  return error;
}

void Entry::turn_away(const Latch& stop, Effects& effects) noexcept {
  if (driver_.seated || driver_.turned_away_by != nullptr) return;
  driver_.turned_away_by = &stop;
  driver_.wake(effects);
  if (run_.guard_holder == &driver_ && run_.guard_running) run_.cancel_guard(effects);
}

bool Entry::has_seen_change() const noexcept {
  return driver_.obeyed_epoch == run_.state.epoch || (watch_ && watch_->has_fired());
}

// The guards have held, but a switch may have been set since. Whoever sets one must have the lock
// before it returns, so this is the last word.
[[gnu::noinline]] bool Entry::is_barred_by_switch() noexcept {
  if (driver_.turned_away_by == nullptr) driver_.turned_away_by = tripped_switch(run_);
  const auto is_leaving = [](const RoleDriver* member) {
    return member != nullptr && member->turned_away_by != nullptr;
  };
  if (std::ranges::none_of(run_.drivers, is_leaving)) return holding_switch(run_) != nullptr;
  answered_round_ = run_.guard_epoch;  // That player's withdrawal will end it.
  return true;
}

void Entry::start_clock() noexcept {
  if (run_.cluster() != nullptr) answer_due_ = deadline_after(run_.cluster()->answer_time());
  if (deadline_ != never) pledges_due_ = std::max(answer_due_, now()) + time_for_pledges;
}

std::exception_ptr Entry::await_start(FamilyLock& lock) noexcept {
  start_clock();
  while (participant_.standing != Participant::Standing::playing) {
    if (participant_.standing == Participant::Standing::rejected) return leave(lock);
    if (run_.guard_holder == &driver_ && !run_.is_round_open()) {
      let_go_of_guards(lock);
    } else if (wants_out()) {
      if (withdraw(true, lock)) return leave(lock);
    } else if (may_check_guards()) {
      check_guards(lock);
    } else if (driver_.has_order(Order::watch_guard)) {
      watch_guard(lock);
    } else if (wait(lock)) {
      return nullptr;
    }
  }
  driver_.deadlock.clear();
  return nullptr;
}

// An earlier round may still have the transaction, and a withdrawal may be on its way.
bool Entry::may_check_guards() const noexcept {
  if (participant_.order != Order::check_guards || run_.state.epoch == answered_round_)
    return false;
  if (run_.guard_holder != nullptr) return false;
  if (run_.cluster() == nullptr) return true;
  return std::ranges::none_of(run_.state.cast, [this](const Participant* member) {
    return member->site == participant_.site && member->driver == nullptr;
  });
}

void Entry::check_guards(FamilyLock& lock) noexcept {
  take_guards();
  if (run_.state.has_choosers && check_guards_at_once(lock)) return;
  Admission admission = evaluate_guards(driver_.player, deadline_, lock);
  answer(admission, lock);
}

void Entry::take_guards() noexcept {
  run_.guard_holder = &driver_;
  run_.guard_player = &driver_.player;
  run_.guard_epoch = run_.state.epoch;
  run_.guard_running = true;
  ++run_.steps_begun;
  std::ranges::transform(run_.state.cast, run_.drivers.begin(), &Participant::driver);
}

[[gnu::noinline]] bool Entry::check_guards_at_once(FamilyLock& lock) noexcept {
  Admission admission = evaluate_guards(driver_.player, at_once, lock);
  const bool would_wait = std::exchange(admission.timed_out, false);
  if (would_wait && !run_.guard_cancelled && run_.is_round_open()) {
    run_.post(move::GuardsDelayed{&participant_, run_.guard_epoch}, lock);
    return false;
  }
  answer(admission, lock);
  return true;
}

Admission Entry::evaluate_guards(PlayerState& player, TimePoint deadline,
                                 FamilyLock& lock) noexcept {
  const auto& terms = run_.script.entry;
  // A simulation has nothing to learn from pausing a chooser where no code of the application's
  // runs.
  const bool may_be_preempted =
      player.simulator != nullptr &&
      (deadline != at_once || !terms.guards.empty() || !terms.preconditions.empty());
  lock.unlock();
  if (may_be_preempted) [[unlikely]] {
    run_.follow_arrivals(player);
  }
  Admission admission = admit(run_, player, deadline);
  if (may_be_preempted) [[unlikely]] {
    player.allow_preemption();
  }
  lock.lock();
  return admission;
}

void Entry::answer(Admission& admission, FamilyLock& lock) noexcept {
  using enum Admission::Result;
  const bool wanted = !run_.guard_cancelled && run_.is_round_open();
  if (admission.result == admitted && wanted && !driver_.is_drained() &&
      !(run_.script.has_switches && is_barred_by_switch())) {
    run_.guard_running = false;
    run_.post(move::GuardsChecked{&participant_, run_.guard_epoch}, lock);
  } else if (admission.result == admitted) {
    let_go_of_guards(lock);
  } else {
    vacate(lock);
    error_ = admission.error;
    if (wanted) report_objection(admission, lock);
  }
}

// With no answer, the player either withdraws or checks the guards again.
[[gnu::noinline]] void Entry::report_objection(Admission& admission, FamilyLock& lock) noexcept {
  using enum Admission::Result;
  out_of_time_ = admission.timed_out && now() >= deadline_;
  const bool lock_timed_out = admission.timed_out && !out_of_time_;
  if (admission.result != blocked && admission.result != rejected && !lock_timed_out) return;
  watch_ = std::move(admission.watch);
  rank_ = admission.rank;
  next_poll_ = lock_timed_out ? time_to_try_again(participant_)
                              : deadline_after(run_.script.entry.poll_interval);
  closed_runs_ = next_poll_ == never ? admission.closed_runs : 0;
  answered_round_ = run_.guard_epoch;
  run_.post(move::GuardsChecked{&participant_, run_.guard_epoch,
                                GuardObjection{admission.rank, closed_runs_, admission.rejection}},
            lock);
}

[[gnu::noinline, gnu::cold]] void Entry::let_go_of_guards(FamilyLock& lock) noexcept {
  lock.unlock();
  run_.transaction.discard(nullptr);
  lock.lock();
  vacate(lock);
}

// Wakes those that waited for this guard to return, and whoever is to check the next.
[[gnu::noinline]] void Entry::vacate(FamilyLock& lock) noexcept {
  run_.guard_holder = nullptr;
  run_.guard_running = false;
  const bool cancelled = std::exchange(run_.guard_cancelled, false);
  if (cancelled) run_.guard_player->clear(run_.signal());
  for (RoleDriver*& member : run_.drivers) {
    if (member != nullptr && cancelled) member->wake(lock);
    member = nullptr;
  }
  if (run_.state.phase != RunState::Phase::checking_guards) return;
  for (const SiteState& site : run_.state.sites) {
    if (site.leader->driver != nullptr) site.leader->driver->wake(lock);
  }
}

// However short its patience, it joins players that are already there if the guards let it.
TimePoint Entry::time_to_leave() const noexcept {
  const RunState& state = run_.state;
  if (participant_.standing == Participant::Standing::arriving)
    return std::max(deadline_, answer_due_);
  if (!state.has_in_cast(participant_) || state.guard_was_false) return deadline_;
  const bool awaits_choosers = state.has_choosers && !state.guards_delayed;
  return std::max(deadline_, awaits_choosers ? pledges_due_ : answer_due_);
}

[[gnu::noinline]] bool Entry::wait(FamilyLock& lock) noexcept {
  PlayerState& player = driver_.player;
  Waiter waiter{player, driver_.outside_signals, "entry to the interaction", run_.script.name};
  waiter.since = waiting_since_;
  const TimePoint until = deadline_ == never ? never : time_to_leave();
  const PausableDeadline pausable{deadline_};
  driver_.ignores_small_news = run_.guard_holder != &driver_ && until == deadline_;
  const WaitResult result =
      driver_.may_hold_up_others() && until == never
          ? driver_.wait_for_occupants(waiter, lock, TrackedWait::WayOut::exception)
          : driver_.wait(waiter, lock, until);
  waiting_since_ = waiter.since;
  if (result == WaitResult::woken && driver_.deadlock.empty() && driver_.has_cue()) return true;
  lock.lock();
  driver_.end_wait();
  driver_.entry_deadline = deadline_ = pausable.get();
  out_of_time_ = result == WaitResult::timed_out && now() >= time_to_leave();
  return false;
}

[[gnu::noinline]] void Entry::watch_guard(FamilyLock& lock) noexcept {
  const PausableDeadline pausable{deadline_};
  bool polled = false;
  Waiter waiter{driver_.player, driver_.outside_signals, "the guard of the interaction",
                run_.script.name};
  waiter.since = waiting_since_;
  if (!watch_ || watch_->attach(waiter)) {
    driver_.watching = true;
    polled = driver_.wait(waiter, lock, std::min(deadline_, next_poll_)) == WaitResult::timed_out;
    waiting_since_ = waiter.since;
    if (watch_) watch_->detach();
    lock.lock();
    driver_.watching = false;
    driver_.end_wait();
  }
  driver_.entry_deadline = deadline_ = pausable.get();
  // Checked however the wait ended, so that a stream of changes cannot outlast the deadline.
  out_of_time_ = deadline_ != never && now() >= deadline_;
  if (out_of_time_ || participant_.order != Order::watch_guard) return;
  if (polled || (watch_ && watch_->has_fired())) have_guards_rechecked(lock);
}

void Entry::have_guards_rechecked(FamilyLock& lock) noexcept {
  driver_.obeyed_epoch = run_.state.epoch;
  run_.post(move::RecheckGuards{&participant_, run_.state.epoch}, lock);
}

bool Entry::wants_out() noexcept {
  if (run_.cluster() != nullptr && !error_) [[unlikely]] {
    if_memory_allows([this] { error_ = run_.cluster()->obstacle_to(run_); });
  }
  return out_of_time_ || error_ || !driver_.deadlock.empty() || driver_.turned_away_by != nullptr ||
         driver_.is_drained() ||
         (driver_.player.pending() & driver_.outside_signals) != signal::none;
}

// No run can start without this process's word, so unless that is on its way to other nodes the
// player need not wait. A chooser gives its own word, with its pledge.
[[gnu::noinline]] bool Entry::withdraw(bool has_given_word, FamilyLock& lock) noexcept {
  run_.family->touch(Touch::write);
  if (out_of_time_) if_memory_allows([this] { delay_ = explain_delay(); });
  const bool is_checked = run_.guard_holder != nullptr && run_.drivers[driver_.role()] == &driver_;
  const bool may_start = may_start_on_enrolment() || (has_given_word && is_checked &&
                                                      !run_.guard_running && run_.is_round_open());
  if (may_start && run_.cluster() != nullptr) await_withdrawal(lock);
  if (participant_.standing == Participant::Standing::playing) return false;
  participant_.driver = nullptr;
  if (participant_.standing <= Participant::Standing::queued)
    run_.post(move::Withdraw{&participant_, true}, lock);
  return true;
}

bool Entry::may_start_on_enrolment() const noexcept {
  if (!driver_.confirms_with_enrolment) return false;
  if (participant_.standing == Participant::Standing::arriving) return true;
  const RunState& state = run_.state;
  return state.phase == RunState::Phase::checking_guards && state.has_in_cast(participant_) &&
         !state.sites[participant_.site_index].awaited;
}

// If the link has stalled, it leaves all the same, unless other players here would be lost with it.
void Entry::await_withdrawal(FamilyLock& lock) noexcept {
  run_.post(move::Withdraw{&participant_, false}, lock);
  const auto is_another = [this](const RoleDriver* member) {
    return member != nullptr && member != &driver_;
  };
  const TimePoint limit = std::ranges::any_of(run_.drivers, is_another)
                              ? never
                              : deadline_after(run_.cluster()->answer_time());
  while (participant_.standing <= Participant::Standing::queued && now() < limit) {
    Waiter waiter{driver_.player, signal::none, "the cluster"};
    static_cast<void>(driver_.wait(waiter, lock, limit));
    lock.lock();
    driver_.end_wait();
  }
}

// The guard may be looking at this player's object, so it cannot go until the guard has.
void Entry::await_guard(FamilyLock& lock) noexcept {
  while (run_.guard_running && run_.drivers[driver_.role()] == &driver_) {
    run_.cancel_guard(lock);
    Waiter waiter{driver_.player, signal::none, "a guard to return"};
    static_cast<void>(driver_.wait_for_occupants(waiter, lock, TrackedWait::WayOut::closed));
    lock.lock();
    driver_.end_wait();
  }
}

[[gnu::noinline, gnu::cold]] std::exception_ptr Entry::leave(FamilyLock& lock) noexcept {
  std::exception_ptr error;
  if (!if_memory_allows([&] { error = reason_to_leave(); }))
    error = std::make_exception_ptr(std::bad_alloc{});
  leave_guards(lock);
  return error;
}

void Entry::leave_guards(FamilyLock& lock) noexcept {
  participant_.driver = nullptr;
  await_guard(lock);
  if (run_.guard_holder == &driver_) let_go_of_guards(lock);
  if (run_.drivers[driver_.role()] == &driver_) run_.drivers[driver_.role()] = nullptr;
}

std::exception_ptr Entry::reason_to_leave() const {
  if (participant_.rejection) return std::make_exception_ptr(*participant_.rejection);
  if (error_) return error_;
  if (!driver_.deadlock.empty()) return std::make_exception_ptr(Deadlock{driver_.deadlock});
  const Signals signals = driver_.player.pending() & driver_.outside_signals;
  if (signals == signal::alert) {
    driver_.player.clear(signal::alert);
    return std::make_exception_ptr(Alerted{});
  }
  if (signals != signal::none || driver_.is_drained())
    return std::make_exception_ptr(Interrupted{});
  if (const Latch* const stop = driver_.turned_away_by) {
    return std::make_exception_ptr(PrivateAccess::make<Rejected>(
        Rejected::Reason::stopped, run_.script.name + ": " + stop->describe_trip()));
  }
  return std::make_exception_ptr(PrivateAccess::make<Rejected>(
      Rejected::Reason::deadline,
      driver_.describe() + ": no run started within " + to_text(patience_) + "; " + delay_));
}

std::string Entry::explain_delay() const {
  const RunState& state = run_.state;
  if (participant_.standing == Participant::Standing::arriving)
    return "etcd has not answered its enrolment";
  std::string missing;
  for (std::size_t role = 0; role < state.queues.size(); ++role) {
    if (state.queues[role].empty()) append_item(missing, quoted(run_.script.roles[role]->name));
  }
  if (state.is_running()) {
    return "an earlier run is still going" +
           (missing.empty() ? "" : ", and no player for " + missing);
  }
  if (!missing.empty()) {
    const ClusterLink* const cluster = run_.cluster();
    const std::string absence = cluster != nullptr ? cluster->explain_absence(run_.script) : "";
    return "no player came for " + missing + (absence.empty() ? "" : "; " + absence);
  }
  if (!state.has_in_cast(participant_))
    return "other players are ahead in the queue, waiting for the guard";
  if (const Latch* const hold = holding_switch(run_)) return "it is held by " + quoted(hold->name);
  if (state.phase == RunState::Phase::guard_false) return "the guard is false";
  if (state.asked_chooser != nullptr) return "a player that is choosing has not answered";
  return state.sites.size() > 1 ? "not every node has checked its guards and confirmed the cast"
                                : "the guard has not been able to finish";
}

}  // namespace troupe::detail
