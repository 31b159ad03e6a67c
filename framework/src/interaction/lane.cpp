#include "interaction/lane.hpp"

#include <algorithm>
#include <utility>

#include "runtime/text.hpp"

namespace troupe::detail {

std::exception_ptr Lane::enter(Seat& seat, Duration patience) noexcept {
  Entrant entrant{seat, patience, deadline_after(patience)};
  Section section{run_.family(), run_.parent() == nullptr ? Touch::read : Touch::write};
  run_.family().touch(Touch::write, 1 + seat.role);
  seat.arrival.set();
  seat.entry_deadline = entrant.deadline;
  if (queues_[seat.role].empty()) ++filled_;
  queues_[seat.role].push_back(seat);
  for (;;) {
    const Order order = seat.order.load(std::memory_order_relaxed);
    if (seat.seated) seat.deadlock.clear();
    if (order == Order::perform) return nullptr;
    if (order == Order::rejected) return std::make_exception_ptr(*seat.rejection);
    if (seat.seated) {
      // The run has begun, and its first stage is about to.
      Waiter waiter{seat.player, signal::none, "its run to start"};
      static_cast<void>(seat.await(waiter, section, never));
      section.lock();
    } else if (wants_out(entrant)) {
      return withdraw(entrant, section);
    } else if (state_ == State::open && is_cast(seat)) {
      evaluate(entrant, section);
    } else if (state_ == State::blocked && evaluator_ == &seat) {
      wait_for_guard(entrant, section);
    } else if (wait(entrant, section)) {
      return nullptr;
    }
  }
}

bool Lane::wants_out(const Entrant& entrant) noexcept {
  const Seat& seat = entrant.seat;
  return entrant.out_of_time || entrant.error || !seat.deadlock.empty() ||
         (seat.player.pending() & seat.outside_signals) != signal::none;
}

[[gnu::noinline]] void Lane::evaluate(Entrant& entrant, Section& section) noexcept {
  using enum Admission::Result;
  Seat& seat = entrant.seat;
  state_ = State::evaluating;
  evaluator_ = &seat;
  ++run_.steps_begun;
  std::ranges::transform(queues_, run_.seats().begin(), &List<Seat>::front);

  section.unlock();
  if (seat.player.simulator != nullptr) [[unlikely]] {
    run_.follow_arrivals(seat);
  }
  Admission admission = admit(run_, seat, entrant.deadline);
  seat.player.allow_preemption();
  section.lock();
  if (cancelled_) {
    if (admission.result == admitted) {
      section.unlock();
      revoke(run_);
      section.lock();
    }
    if (admission.result != withdrawn) admission.result = undecided;
    cancelled_ = false;
    seat.player.clear(run_.signal());
    for (Seat* member : run_.seats()) member->wake(section);
    reopen(section);
  }

  if (admission.result == admitted) {
    state_ = State::running;
    for (Seat* member : run_.seats()) dequeue(*member);
    run_.start(seat, section);
  } else if (admission.result == blocked) {
    state_ = State::blocked;
    entrant.watch = std::move(admission.watch);
    entrant.closed_runs = admission.closed_runs;
    entrant.next_poll = deadline_after(run_.script().entry.poll_interval);
  } else if (admission.result == rejected) {
    for (Seat* member : run_.seats()) {
      dequeue(*member);
      member->rejection = admission.rejection;
      member->instruct(Order::rejected, section);
    }
    reopen(section);
  } else {
    entrant.error = admission.error;
    entrant.out_of_time = admission.timed_out;
    state_ = State::open;
  }
}

// Returns true, without the lock, if the seat's run has started.
bool Lane::wait(Entrant& entrant, Section& section) noexcept {
  Seat& seat = entrant.seat;
  Waiter waiter{seat.player, seat.outside_signals, "entry to the interaction", run_.script().name};
  if (entrant.deadline == never) block(seat, waiter, run_.depth(), section);
  const bool may_hold_up_others = seat.player.possessions > 0 || seat.player.acts_for != nullptr;
  const WaitResult result = may_hold_up_others && entrant.deadline == never
                                ? seat.await_lane(waiter, section, TrackedWait::WayOut::exception)
                                : seat.await(waiter, section, entrant.deadline);
  const bool started = result == WaitResult::woken && seat.deadlock.empty() &&
                       seat.order.load(std::memory_order_acquire) == Order::perform;
  if (started) return true;
  section.lock();
  seat.end_wait();
  entrant.out_of_time = result == WaitResult::timed_out;
  return false;
}

[[gnu::noinline]] void Lane::wait_for_guard(Entrant& entrant, Section& section) noexcept {
  Seat& seat = entrant.seat;
  Watch& watch = *entrant.watch;
  const TimePoint until = std::min(entrant.deadline, entrant.next_poll);
  bool polled = false;
  if (Waiter waiter{seat.player, seat.outside_signals, "the guard of the interaction",
                    run_.script().name};
      watch.attach(waiter)) {
    seat.watching = true;
    if (until == never) block(seat, waiter, entrant.closed_runs, section);
    const bool timed_out = seat.await(waiter, section, until) == WaitResult::timed_out;
    watch.detach();
    section.lock();
    seat.watching = false;
    seat.end_wait();
    polled = timed_out;
  }
  // Checked however the wait ended, so that a stream of changes cannot outlast the deadline.
  entrant.out_of_time = entrant.deadline != never && now() >= entrant.deadline;
  if (state_ != State::blocked || evaluator_ != &seat || entrant.out_of_time) return;
  if (polled || watch.detach()) state_ = State::open;
}

// Anyone at all might join a top-level entry, so only a nested one can be part of a stall.
void Lane::block(Seat& seat, Waiter& waiter, std::size_t runs, Section& section) const noexcept {
  if (runs == 0) return;
  const Run* helpers = run_.parent();
  while (helpers->depth() >= runs) helpers = helpers->parent();
  seat.block({&waiter, &seat, helpers, nullptr, true}, section);
}

std::span<Seat* const> Lane::occupants() const noexcept {
  if (state_ == State::running) return run_.seats();
  return {&evaluator_, state_ == State::evaluating ? 1U : 0U};
}

const Seat* Lane::overdue_evaluator(TimePoint time) const noexcept {
  if (state_ != State::evaluating) return nullptr;
  const auto should_have_left = [time](const Seat* member) {
    return time >= member->entry_deadline ||
           (member->player.pending() & member->outside_signals) != signal::none;
  };
  return cancelled_ || std::ranges::any_of(run_.seats(), should_have_left) ? evaluator_ : nullptr;
}

[[gnu::noinline]] std::exception_ptr Lane::withdraw(Entrant& entrant, Section& section) noexcept {
  Seat& seat = entrant.seat;
  run_.family().touch(Touch::write);
  std::exception_ptr error;
  if (!if_memory_allows([&] { error = reason_to_leave(entrant); }))
    error = std::make_exception_ptr(std::bad_alloc{});
  const bool was_cast = is_cast(seat);
  dequeue(seat);
  if (state_ == State::evaluating && run_.seats()[seat.role] == &seat) {
    // The guard may be looking at this player's object, so it cannot go until the guard has.
    cancelled_ = true;
    evaluator_->player.send(run_.signal(), section.wakeups);
    Waiter waiter{seat.player, signal::none, "a guard to return"};
    static_cast<void>(seat.await_lane(waiter, section, TrackedWait::WayOut::closed));
  } else if (was_cast && (state_ == State::open || state_ == State::blocked)) {
    if (state_ == State::blocked) evaluator_->wake(section);  // It now waits for a role instead.
    reopen(section);
  }
  return error;
}

std::exception_ptr Lane::reason_to_leave(const Entrant& entrant) const {
  const Seat& seat = entrant.seat;
  if (entrant.error) return entrant.error;
  if (!seat.deadlock.empty()) return std::make_exception_ptr(Deadlock{seat.deadlock});
  const Signals signals = seat.player.pending() & seat.outside_signals;
  if (signals == signal::alert) {
    seat.player.clear(signal::alert);
    return std::make_exception_ptr(Alerted{});
  }
  if (signals != signal::none) return std::make_exception_ptr(Interrupted{});
  return std::make_exception_ptr(PrivateAccess::make<Rejected>(
      Rejected::Reason::deadline, seat.describe() + ": no run started within " +
                                      to_text(entrant.patience) + "; " + explain_delay(seat)));
}

std::string Lane::explain_delay(const Seat& seat) const {
  std::string missing;
  for (std::size_t role = 0; role < queues_.size(); ++role) {
    if (queues_[role].empty()) append_item(missing, quoted(run_.script().roles[role]->name));
  }
  if (state_ == State::running) {
    return "an earlier run is still going" +
           (missing.empty() ? "" : ", and no player for " + missing);
  }
  if (!missing.empty()) return "no player came for " + missing;
  if (!is_cast(seat)) return "other players are ahead in the queue, waiting for the guard";
  return state_ == State::blocked ? "the guard is false" : "the guard has not been able to finish";
}

void Lane::dequeue(Seat& seat) noexcept {
  queues_[seat.role].erase(seat);
  if (queues_[seat.role].empty()) --filled_;
}

void Lane::reopen(Effects& effects) noexcept {
  state_ = State::open;
  // If this player is already awake, it will either evaluate the guard or withdraw and come here.
  if (filled_ == queues_.size()) queues_.front().front()->wake(effects);
}

}  // namespace troupe::detail
