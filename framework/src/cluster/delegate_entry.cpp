// From enrolment to the start of a run; see Delegate.

#include <algorithm>

#include "cluster/delegate.hpp"
#include "runtime/text.hpp"

namespace troupe::cluster::detail {

// A player leaves only when it has seen its own withdrawal, since until then it may yet be cast.
void Delegate::enter(Entrant& entrant, Locked& locked) {
  session_.require_agreement(bound);
  enrol(entrant, locked);
  for (Round no_guards;;) {
    if (!castings_.empty()) {
      if (try_casting(entrant, locked)) return;
    } else if (session_.is_back(entrant.posted) && !is_queued(entrant)) {
      go(entrant);
    } else if (!entrant.withdrawing && session_.is_back(entrant.posted) &&
               (must_go(entrant) || entrant.out_of_time)) {
      withdraw(entrant, locked);
    } else {
      doze(entrant, no_guards, locked);
    }
  }
}

// Returns true if the run starts, and false if its cast is dissolved.
bool Delegate::try_casting(Entrant& entrant, Locked& locked) {
  using enum RunState::Phase;
  share_ = std::move(castings_.front());
  castings_.pop_front();
  await_admission(entrant, locked);
  const RunState& run = share_->run();
  if (run.phase == running || run.phase == ended) return true;
  finish(locked);
  const bool refused = run.phase == rejected;
  if (refused) {
    const auto reason =
        static_cast<Rejected::Reason>(std::min<std::uint64_t>(run.rejection.first, 2));
    entrant.error =
        std::make_exception_ptr(PrivateAccess::make<Rejected>(reason, run.rejection.second));
    if (outer == nullptr) give_up_ticket(entrant, locked, false);
  }
  if (outer == nullptr) family().dismiss(member_, locked);
  share_.reset();
  if (refused) go(entrant);
  return false;
}

void Delegate::enrol(Entrant& entrant, Locked& locked) {
  const Script& script = bound.script;
  if (outer == nullptr) {
    const Waiting waiting{script.name,
                          key_,
                          bound.shape.digest,
                          role,
                          script.roles[role]->name,
                          {session_.home.options.name, session_.incarnation, guest_.ticket}};
    entrant.posted = session_.post({.kind = Outbox::Item::Kind::put,
                                    .key = "wait/" + guest_.ticket,
                                    .value = pack(waiting),
                                    .lane = lane_of(script.name, key_),
                                    .bound = &bound,
                                    .waiting = waiting,
                                    .ticket = guest_.ticket},
                                   locked);
    guest_.queued = true;
    return;
  }
  Move move = outer->own_move(Move::Kind::enrol);
  move.number = entrant.request = ++guest_.requests;
  move.amount = role;
  move.shielded = (outside_signals_ & outer->signal_) == signal::none;
  move.timed = entrant.deadline != never;
  move.text = key_;
  move.bytes = bound.shape_bytes;
  entrant.posted = family().post(std::move(move), locked);
}

bool Delegate::is_queued(const Entrant& entrant) const {
  if (outer == nullptr)
    return !session_.has_ended() && session_.mirror.tickets.contains(guest_.ticket);
  const std::optional<Move>& waiting = member().waiting;
  return waiting && waiting->number == entrant.request;
}

// For any reason but its deadline.
bool Delegate::must_go(Entrant& entrant) const {
  try {
    session_.require_agreement(bound);
  } catch (const ClusterError&) {
    if (!entrant.error) entrant.error = std::current_exception();
  }
  return entrant.error || (player.pending() & outside_signals_) != signal::none;
}

void Delegate::withdraw(Entrant& entrant, Locked& locked) {
  if (entrant.delay.empty()) entrant.delay = explain_delay();
  if (share_ || outer != nullptr) {
    entrant.posted = family().post(
        {.kind = Move::Kind::withdraw, .member = member_, .number = entrant.request}, locked);
  } else if (!must_go(entrant)) {
    // However short its patience, it joins players that are already there.
    session_.consider(lane_of(bound.script.name, key_), locked, &bound);
  }
  if (outer == nullptr) give_up_ticket(entrant, locked, true);
  entrant.withdrawing = true;
}

void Delegate::give_up_ticket(Entrant& entrant, Locked& locked, bool urgent) {
  entrant.posted = session_.post({.kind = Outbox::Item::Kind::erase,
                                  .key = "wait/" + guest_.ticket,
                                  .ticket = guest_.ticket,
                                  .urgent = urgent},
                                 locked);
}

// The node's first player tries its guards, and holds what they read while no other's is false.
void Delegate::await_admission(Entrant& entrant, Locked& locked) {
  const RunState& run = share_->run();
  Round round;
  for (bool asked_out = false; run.phase == RunState::Phase::admitting;) {
    if (leads() && share_->open && (run.blocked || run.epoch != round.epoch)) {
      take_back_admission(locked);
    } else if (!asked_out && (must_go(entrant) || (run.was_blocked && entrant.out_of_time))) {
      withdraw(entrant, locked);
      asked_out = true;
    } else if (leads() && !asked_out && run.epoch != round.epoch) {
      begin_work(Step::leave);
      try_guards(entrant, round, locked);
      working_on_.reset();
    } else {
      doze(entrant, round, locked);
    }
  }
  if (run.is_over() && run.phase != RunState::Phase::ended) {
    if (leads() && share_->open) take_back_admission(locked);
  } else if (!std::exchange(share_->open, true)) {
    share_->begin_transaction(share_->age);
  }
}

void Delegate::try_guards(Entrant& entrant, Round& round, Locked& locked) {
  using enum Admission::Result;
  round = {epoch_ = share_->run().epoch};
  Admission admission;
  {
    const Released released{locked, outside_signals_};
    share_->begin_transaction(share_->age);
    admission = audition(bound.script, *share_, share_->transaction, player, entrant.deadline);
  }
  share_->open = admission.result == admitted;
  Move move = own_move(share_->open ? Move::Kind::admit : Move::Kind::block);
  if (admission.result == rejected) {
    move.kind = Move::Kind::reject;
    move.amount = static_cast<std::uint64_t>(admission.rejection->reason());
    move.text = std::string{admission.rejection->what()}.substr(0, limit::message);
  } else if (admission.result == blocked) {
    round.watch = admission.watch;
    round.poll = deadline_after(bound.script.entry.poll_interval);
    move.amount = round.poll == never && depth_ > 0 && admission.closed_runs == depth_ ? 1 : 0;
  } else if (admission.result == undecided) {
    // It gave way over a lock. Two that did so to each other must not meet again.
    round.poll =
        now() + std::chrono::milliseconds{
                    5 + std::hash<std::string>{}(guest_.ticket + std::to_string(epoch_)) % 50};
  } else if (admission.result == withdrawn) {
    entrant.error = admission.error;
  }
  family().post(std::move(move), locked);
}

void Delegate::take_back_admission(Locked& locked) {
  share_->open = false;
  const Released released{locked, signal::none};
  share_->transaction.discard(nullptr);
}

void Delegate::doze(Entrant& entrant, Round& round, Locked& locked) {
  const TimePoint until = std::min(entrant.out_of_time ? never : entrant.deadline, round.poll);
  entrant.signalled |= locked.wait(guest_.bell, entrant.signalled ? signal::none : outside_signals_,
                                   until, round.watch.get()) == WaitResult::interrupted;
  entrant.out_of_time = now() >= entrant.deadline;
  if ((!round.watch || !round.watch->detach()) && now() < round.poll) return;
  round = {round.epoch};
  family().post(own_move(Move::Kind::recheck), locked);
}

void Delegate::go(const Entrant& entrant) {
  if (outer == nullptr) guest_.queued = false;
  if (entrant.error) std::rethrow_exception(entrant.error);
  if (outer != nullptr && member().answered == entrant.request && !member().deadlock.empty() &&
      !entrant.withdrawing)
    throw Deadlock{member().deadlock};
  const Signals signals = player.pending() & outside_signals_;
  if (signals == signal::alert) {
    player.clear(signal::alert);
    throw Alerted{};
  }
  if (signals != signal::none) throw Interrupted{};
  if (session_.has_ended()) throw ClusterError{describe() + ": " + session_.why_ended};
  if (!entrant.withdrawing)
    throw ClusterError{describe() + ": its place in the queue has been deleted from etcd"};
  throw PrivateAccess::make<Rejected>(
      Rejected::Reason::deadline,
      describe() + ": no run started within " + to_text(entrant.patience) + "; " + entrant.delay);
}

std::string Delegate::explain_delay() const {
  if (share_) return "a guard is false, or has not been able to finish";
  std::vector<int> filled(bound.script.roles.size());
  const std::string lane = lane_of(bound.script.name, key_);
  if (outer == nullptr) {
    std::ranges::transform(session_.mirror.next_cast(lane, bound.shape), filled.begin(),
                           [](const Waiting* waiting) { return waiting != nullptr ? 1 : 0; });
  } else {
    for (const Replica::Member& other : family().replica->members()) {
      const std::optional<Move>& move = other.waiting;
      if (move && move->run == outer->share_->index && move->text == key_ &&
          move->bytes == bound.shape_bytes && move->amount < filled.size())
        filled[move->amount] = 1;
    }
  }
  std::string missing;
  for (std::size_t each = 0; each < filled.size(); ++each) {
    if (filled[each] == 0) append_item(missing, quoted(bound.script.roles[each]->name));
  }
  std::string text =
      missing.empty() ? "other players are ahead in the queue" : "no player came for " + missing;
  if (outer == nullptr && session_.mirror.is_busy(lane)) text = "an earlier run is still going";
  if (const std::string dissent = session_.dissent(bound); !dissent.empty()) text += "; " + dissent;
  return text;
}

}  // namespace troupe::cluster::detail
