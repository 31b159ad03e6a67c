#include "interaction/offer_entry.hpp"

#include <algorithm>

#include "interaction/run_switches.hpp"

namespace troupe::detail {
namespace {

using Standing = Participant::Standing;

constexpr Duration shortest_turn_in_cluster = std::chrono::seconds{1};

Entry entry_for(RoleDriver& driver, Duration patience) noexcept {
  driver.entry_deadline = deadline_after(patience);
  return Entry{driver, patience};
}

}  // namespace

OfferEntry::OfferEntry(PlayerState& player, const Offer& offer, std::size_t place_in_list)
    : engine_{PrivateAccess::data(offer).engine},
      place_in_list_{place_in_list},
      terms_{terms_of(engine_->script(), PrivateAccess::data(offer).options)},
      place_{engine_, *PrivateAccess::data(offer).role,
             PrivateAccess::data(offer).options.key.text()},
      driver_{player, place_.participant(), place_.run(), PrivateAccess::data(offer).object},
      run_{place_.run()},
      entry_{entry_for(driver_, terms_.patience)},
      deadline_{driver_.entry_deadline} {}

void OfferEntry::enrol(Watch& news) noexcept {
  driver_.player.enclosure = &driver_;
  driver_.report.of_offer(Event::Kind::offered, place_in_list_);
  FamilyLock lock{*run_.family};
  driver_.choice_news = &news;
  driver_.enrol(terms_.priority, static_cast<std::uint32_t>(place_in_list_), lock);
  entry_.start_clock();
  if (!run_.script.has_switches) return;
  show_switches_to_simulation(run_.script, driver_.player);
  run_.entries.push_back(entry_);
  driver_.turned_away_by = tripped_switch(run_);
}

OfferEntry::Status OfferEntry::look(Rivals rivals) noexcept {
  driver_.player.enclosure = &driver_;
  FamilyLock lock{*run_.family, Touch::read};
  if (Tracker::current != nullptr) {
    for (std::size_t role = 0; role < run_.drivers.size(); ++role)
      run_.family->touch(Touch::read, 1 + role);
  }
  has_checked_guards_ = false;
  entry_.deadline_ = deadline_.get();
  driver_.entry_deadline = entry_.deadline_;
  const Participant& participant = driver_.participant;
  while (participant.standing != Standing::playing) {
    const bool has_left = participant.standing == Standing::rejected ||
                          (wants_out() && entry_.withdraw(is_pledged(), lock));
    if (has_left) {
      error_ = entry_.leave(lock);
      finish_entry();
      lock.unlock();
      driver_.report.of_offer(Event::Kind::offer_dropped, place_in_list_, error_);
      return {Status::Kind::dropped};
    }
    if (participant.standing != Standing::playing && !serve(rivals, lock)) return status();
    run_.family->touch(Touch::write);
  }
  return {Status::Kind::playing};
}

bool OfferEntry::wants_out() noexcept {
  entry_.out_of_time_ = entry_.deadline_ != never && now() >= entry_.time_to_leave();
  return entry_.wants_out();
}

// A pledged player checks no guard, since its run may start and interrupt it at any moment.
bool OfferEntry::serve(Rivals rivals, FamilyLock& lock) noexcept {
  const bool is_to_check_guards = entry_.may_check_guards() && !needs_helper();
  if (run_.guard_holder == &driver_ && !run_.guard_running && !run_.is_round_open()) {
    entry_.let_go_of_guards(lock);
  } else if ((is_to_check_guards || is_asked()) && rivals.has_pledge) {
    decline(lock);
  } else if (is_to_check_guards) {
    check_guards(lock);
  } else if (is_asked() && may_pledge(rivals)) {
    pledge(lock);
  } else if (is_time_to_recheck(rivals)) {
    entry_.have_guards_rechecked(lock);
  } else {
    return false;
  }
  return true;
}

bool OfferEntry::is_asked() const noexcept {
  return driver_.participant.order == Order::pledge && run_.state.epoch != entry_.answered_round_;
}

// Whatever opened this offer's guard may have opened theirs, so they must have been looked at
// since.
bool OfferEntry::may_pledge(Rivals rivals) const noexcept {
  return !rivals.any_ahead || (asked_round_ == run_.state.epoch && !rivals.one_ahead_may_start);
}

bool OfferEntry::is_pledged() const noexcept {
  return run_.state.phase == RunState::Phase::checking_guards && run_.state.epoch == pledged_round_;
}

bool OfferEntry::is_time_to_recheck(Rivals rivals) const noexcept {
  if (!driver_.has_order(Order::watch_guard)) return false;
  if (declined_round_ == run_.state.epoch) return !rivals.has_pledge;
  if (has_checked_guards_) return false;
  return entry_.has_seen_change() || (entry_.next_poll_ != never && now() >= entry_.next_poll_);
}

// A hold may have come since the guards were checked. The next round will find it.
void OfferEntry::pledge(FamilyLock& lock) noexcept {
  if (holding_switch(run_) != nullptr) return decline(lock);
  pledged_round_ = run_.state.epoch;
  entry_.answered_round_ = pledged_round_;
  run_.post(move::Pledge{&driver_.participant, pledged_round_}, lock);
}

void OfferEntry::decline(FamilyLock& lock) noexcept {
  declined_round_ = run_.state.epoch;
  entry_.answered_round_ = declined_round_;
  entry_.watch_.reset();
  entry_.next_poll_ = never;
  entry_.closed_runs_ = run_.state.depth;
  run_.post(move::Decline{&driver_.participant, declined_round_}, lock);
}

void OfferEntry::check_guards(FamilyLock& lock) noexcept {
  run_.family->touch(Touch::write);
  has_checked_guards_ = true;
  entry_.take_guards();
  if (entry_.check_guards_at_once(lock)) return;
  delayed_round_ = run_.guard_epoch;
  entry_.vacate(lock);
}

bool OfferEntry::needs_helper() const noexcept {
  return delayed_round_ == run_.state.epoch && entry_.may_check_guards();
}

// There the guard has its place in the object's queue, and in the wait graph, like any other.
void OfferEntry::send_helper() noexcept {
  FamilyLock lock{*run_.family};
  if (!needs_helper()) return;
  entry_.take_guards();
  run_.guard_player = nullptr;
  lock.unlock();
  std::exception_ptr failure;
  try {
    helper_.emplace("a guard of " + run_.script.name,
                    make_task([this] { check_guards_as_helper(); }));
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  lock.lock();
  if (!failure) return;
  run_.guard_player = &driver_.player;
  entry_.vacate(lock);
  entry_.error_ = failure;
  driver_.wake(lock);
}

void OfferEntry::check_guards_as_helper() noexcept {
  PlayerState& helper = until_allocated(PlayerState::current);
  helper.unshielded = run_.signal();
  helper.is_internal = true;
  helper.helps = &driver_;
  FamilyLock lock{*run_.family};
  run_.guard_player = &helper;
  if (run_.guard_cancelled) helper.post(run_.signal());
  Admission admission = entry_.evaluate_guards(helper, never, lock);
  entry_.answer(admission, lock);
  helper.transaction = nullptr;
  driver_.wake(lock);
}

OfferEntry::Status OfferEntry::status() noexcept {
  Status status{.closed_runs = run_.state.depth};
  if (is_asked()) {
    const bool is_news = std::exchange(asked_round_, run_.state.epoch) != run_.state.epoch;
    status.kind = is_news ? Status::Kind::newly_asked : Status::Kind::asked;
  }
  if (is_pledged()) status.kind = Status::Kind::pledged;
  status.may_start = has_turn();
  if (status.may_start) status.next_look = turn_.end;
  guard_watch_.reset();
  if (driver_.has_order(Order::watch_guard)) {
    guard_watch_ = entry_.watch_;
    status.next_look = std::min(status.next_look, entry_.next_poll_);
    status.closed_runs = entry_.closed_runs_;
  }
  if (entry_.deadline_ != never)
    status.next_look = std::min(status.next_look, entry_.time_to_leave());
  status.needs_helper = needs_helper();
  if (run_.guard_holder == &driver_ && run_.guard_running)
    status.closed_runs = runs_that_block_helper();
  if (entry_.deadline_ != never || status.needs_helper) status.closed_runs = 0;
  return status;
}

std::size_t OfferEntry::runs_that_block_helper() const noexcept {
  for (const TrackedWait* wait : run_.family->helpers_lock_waits) {
    if (&wait->waiter.player() != run_.guard_player) continue;
    for (const LocalRun* outer = run_.parent; outer != nullptr; outer = outer->parent) {
      if (wait->blocked_within(outer->transaction)) return outer->state.depth + 1;
    }
  }
  return 0;
}

std::uint64_t OfferEntry::coming_round() const noexcept {
  const RunState& state = run_.state;
  if (!state.has_in_cast(driver_.participant)) return 0;
  if (state.phase == RunState::Phase::checking_guards)
    return state.guards_delayed ? 0 : state.epoch;
  const RoleDriver* const watcher = state.sites[state.objecting_site].leader->driver;
  return watcher != nullptr && watcher->entry->has_seen_change() ? state.epoch + 1 : 0;
}

bool OfferEntry::has_turn() noexcept {
  const bool is_arriving = driver_.participant.standing == Standing::arriving;
  const std::uint64_t round = coming_round();
  if (turn_.round == 0) turn_.round = round;
  turn_.is_over |= round < turn_.round || round > turn_.round + 1;
  if (turn_.is_over || (round == 0 && !is_arriving)) return false;
  const ClusterLink* const cluster = run_.cluster();
  if (cluster == nullptr) return true;
  if (turn_.end == never)
    turn_.end = now() + std::max(shortest_turn_in_cluster, cluster->answer_time());
  return now() < turn_.end;
}

void OfferEntry::wait(Waiter& waiter, const Status& all, Tracking tracking) noexcept {
  driver_.player.enclosure = &driver_;
  const bool is_nested = driver_.outer != nullptr;
  const Touch touch = is_nested ? Touch::write : Touch::read;
  FamilyLock lock{*run_.family, touch};
  const bool is_declared = driver_.participant.root.waits_within != nullptr;
  const bool has_changed = std::exchange(declared_runs_, all.closed_runs) != all.closed_runs;
  if (is_nested && (has_changed || is_declared != (all.closed_runs > 0)))
    run_.post(move::AwaitOffers{&driver_.participant, all.closed_runs}, lock);
  driver_.watching = true;
  if (!tracking.entrants.empty()) {
    static_cast<void>(
        driver_.wait_for_occupants(waiter, lock, tracking.way_out, tracking.entrants));
  } else {
    static_cast<void>(driver_.wait(waiter, lock, all.next_look));
  }
  lock.lock(touch);
  driver_.watching = false;
  driver_.end_wait();
}

bool OfferEntry::drop(const std::exception_ptr& error) noexcept {
  driver_.player.enclosure = &driver_;
  {
    FamilyLock lock{*run_.family};
    entry_.out_of_time_ = false;
    if (!entry_.withdraw(is_pledged(), lock)) return false;
    entry_.leave_guards(lock);
    finish_entry();
  }
  driver_.report.of_offer(Event::Kind::offer_dropped, place_in_list_, error);
  return true;
}

void OfferEntry::finish_entry() noexcept {
  driver_.choice_news = nullptr;
  if (run_.script.has_switches) run_.entries.erase(entry_);
  entry_.watch_.reset();
  guard_watch_.reset();
}

std::shared_ptr<const Ending> OfferEntry::play() noexcept {
  driver_.player.enclosure = &driver_;
  driver_.report.of_offer(Event::Kind::chosen, place_in_list_);
  {
    FamilyLock lock{*run_.family};
    finish_entry();
    driver_.deadlock.clear();
    driver_.await_cue(lock);
  }
  // The summons of a drain may have gone to another offer.
  if (driver_.player.drain.load() == Drain::stop_runs) driver_.ring(now());
  return driver_.take_part_and_leave();
}

}  // namespace troupe::detail
