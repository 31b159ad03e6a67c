// From the start of a run to its end; see Delegate.

#include <algorithm>
#include <cmath>

#include "cluster/delegate.hpp"
#include "runtime/text.hpp"
#include "transaction/commit_work.hpp"
#include "troupe/log.hpp"

namespace troupe::cluster::detail {

void Delegate::take_part(Locked& locked) {
  const RunState& run = share_->run();
  player.transaction = &share_->transaction;
  pass_on_interruption(locked);
  for (std::pair<std::uint64_t, Step> taken; !run.is_over() && !family().in_doubt;) {
    const std::pair turn{run.epoch, run.protocol.step()};
    if (leads() && share_->prepared && (run.is_interrupted() || share_->voted != run.epoch)) {
      share_->prepared = false;
      const Released released{locked, signal::none};
      share_->transaction.cancel_prepare();
    } else if (run.awaited.contains(member_) && std::exchange(taken, turn) != turn) {
      begin_work(run.protocol.step());
      take_step(locked);
      working_on_.reset();
    } else {
      await_others(locked);
    }
  }
  player.transaction = outside_transaction_;
}

void Delegate::take_step(Locked& locked) {
  const RunState& run = share_->run();
  epoch_ = run.epoch;
  stage_ = run.protocol.stage();
  attempt_ = run.protocol.attempt();
  share_->bring_history_up_to_date();
  switch (run.protocol.step()) {
    case Step::perform: return perform(locked);
    case Step::check_assertion: return check_assertion(locked);
    case Step::resolve: return resolve_faults(locked);
    case Step::compensate: return compensate(locked);
    case Step::roll_back: return roll_back(locked);
    default: return back_off(locked);
  }
}

void Delegate::await_others(Locked& locked) {
  const bool holds_short_locks = share_->prepared && vote_deadline_ != never;
  locked.wait(guest_.bell, lost_ ? signal::none : outside_signals_ & signal::lost,
              holds_short_locks ? vote_deadline_ : never);
  notice_loss(locked);
  if (!holds_short_locks || now() < vote_deadline_) return;
  // Two runs may each hold a subatomic object on one node, and want one on another.
  vote_deadline_ = never;
  const std::string why = "deadlock, perhaps through another node: " + describe() + " has waited " +
                          to_text(session_.home.options.lock_timeout) +
                          " for the others to prepare";
  share_->raise(raise_built_in(bound.script, none, node::deadlock, why), Cause::fault,
                share_->voted, locked);
}

void Delegate::notice_loss(Locked& locked) {
  if ((player.pending() & outside_signals_ & signal::lost) == signal::none ||
      std::exchange(lost_, true))
    return;
  share_->raise(
      raise_built_in(bound.script, role, node::player_lost,
                     "the runtime of player " + quoted(player.name) + " is being destroyed"),
      Cause::abandon, 0, locked);
}

void Delegate::report(Move::Kind kind, const std::optional<Raising>& raising, Locked& locked,
                      std::uint64_t amount) {
  notice_loss(locked);
  Move move = own_move(kind);
  move.amount = amount;
  if (raising) {
    Raise raise = family().reports.raise(bound.script, *raising);
    const auto is_deadlock = [](const Report& each) { return each.exception == "deadlock"; };
    raise.victim = share_->transaction.is_victim() &&
                   (is_deadlock(raise.raised) || std::ranges::any_of(raise.originals, is_deadlock));
    move.raise = std::move(raise);
  }
  family().post(std::move(move), locked);
  if (raising) family().foresee_interruption(share_->index, locked);
}

void Delegate::perform(Locked& locked) {
  share_->open_stage(locked);
  std::optional<Raising> raising;
  bool interrupted = false;
  {
    const Released released{locked, player.unshielded};
    in_body = true;
    raising = try_to(
        bound.script, role, [&] { bound.script.stages[stage_].bodies[role](act, object_); },
        interrupted);
    in_body = false;
    on_runtime_closing_.reset();
    put_back_.clear();
    // A nested run that was only cut short by this stage's interruption has nothing to add to it.
    if (raising && raising->nested && raising->nested->only_abandoned &&
        (player.pending() & signal_) != signal::none)
      raising.reset();
  }
  share_->expire(locked);
  notice_loss(locked);
  // The node's last player saves a round by voting now, if there is nothing to check and nothing
  // that would have to wait, or be left undone, meanwhile.
  const Shape::Stage& stage = bound.shape.stages[stage_];
  if (--share_->performing == 0 && !raising && outer == nullptr && !stage.asserts &&
      stage.retries == 0 && !share_->is_interrupted() && !family().has_compensations) {
    const CommitWork* const commit_work = share_->transaction.existing_commit_work();
    if (commit_work == nullptr || !commit_work->has_subatomic_objects()) raising = vote(locked);
  }
  report(Move::Kind::stop, raising, locked);
}

// Runs the application's code for the whole node, and returns what it raises.
template <class Work>
std::optional<Raising> Delegate::lead(Locked& locked, const Work& work) {
  const Released released{locked, signal_ | (outside_signals_ & signal::lost)};
  bool interrupted = false;
  return try_to(bound.script, none, work, interrupted);
}

void Delegate::require(const std::vector<Check>& checks, const char* failure) const {
  for (const Check& check : checks) {
    if (!share_->satisfy(check)) throw AssertionFailed{bound.script.describe(stage_) + failure};
  }
}

void Delegate::check_assertion(Locked& locked) {
  std::optional<Raising> raising = lead(locked, [&] {
    require(bound.script.assertions_of(stage_), bound.script.failure_of(stage_));
  });
  share_->expire(locked);
  notice_loss(locked);
  if (!raising && !lost_ && outer == nullptr && bound.shape.stages[stage_].retries == 0 &&
      !share_->is_interrupted()) {
    raising = vote(locked);
    if (!raising) return;
  }
  report(Move::Kind::done, raising, locked);
}

std::optional<Raising> Delegate::vote(Locked& locked) {
  Transaction& transaction = share_->transaction;
  const bool must_prepare = transaction.must_prepare();
  if (must_prepare) {
    const Prepared label{family().replica->id, session_.home.signature(), epoch_};
    std::optional<Raising> refusal = lead(locked, [&] {
      const Shield shield;
      transaction.prepare();
      transaction.existing_commit_work()->suspend(label, session_.home.storage.get());
    });
    if (refusal) return refusal;
  }
  share_->prepared = must_prepare;
  share_->voted = epoch_;
  vote_deadline_ = must_prepare && transaction.existing_commit_work()->has_subatomic_objects()
                       ? deadline_after(session_.home.options.lock_timeout)
                       : never;
  report(Move::Kind::done, std::nullopt, locked, tick());
  return std::nullopt;
}

// Every node proposes a result, and the first to be written stands.
void Delegate::resolve_faults(Locked& locked) {
  std::vector<Raising> raisings = family().reports.raisings(bound.script, share_->run().resolving);
  NodeIndex proposal = node::universal;
  std::optional<Raising> failure;  // Of the application's resolver.
  {
    const Released released{locked, signal::none};
    const Resolution resolution = resolve(bound.script, stage_, raisings);
    proposal = PrivateAccess::data(resolution)->node;
    if (resolution.raised().size() > raisings.size())
      failure = {none, node::universal, resolution.raised().back(), nullptr, now()};
  }
  report(Move::Kind::done, failure, locked, proposal);
}

void Delegate::compensate(Locked& locked) {
  const std::uint64_t number = share_->run().compensations.rbegin()->second.number;
  std::optional<Raising> error;
  {
    const Released released{locked, signal::none};
    const auto compensation = guest_.compensations.extract(number);
    bool interrupted = false;
    player.in_compensation = true;
    if (compensation)
      error = try_to(bound.script, role, [&] { compensation.mapped()->run(); }, interrupted);
    player.in_compensation = false;
    if (error) log(LogLevel::error, "a compensation threw: " + error->raised.message);
  }
  report(Move::Kind::done, error, locked);
}

void Delegate::roll_back(Locked& locked) {
  // A deadlock may go through any of the run's nodes, so its victim lets go of its locks on all.
  const bool victim = std::ranges::any_of(share_->run().history.back().raises, &Raise::victim);
  share_->locks_given_up |= victim;
  {
    const Released released{locked, signal::none};
    Transaction& transaction = share_->transaction;
    if (victim) {
      player.transaction = outside_transaction_;
      transaction.abort();
      share_->begin_transaction(transaction.age());
      player.transaction = &transaction;
    } else {
      transaction.restore();
    }
  }
  report(Move::Kind::done, std::nullopt, locked);
}

void Delegate::back_off(Locked& locked) {
  const Script& script = bound.script;
  const Protocol& protocol = share_->run().protocol;
  const Retry& retry = script.stages[protocol.handler()].retry;
  const double factor = std::pow(retry.growth, protocol.retries_by(protocol.handler()) - 1);
  const bool check_entry = std::exchange(share_->locks_given_up, false);
  const std::optional<Raising> raising = lead(locked, [&] {
    sleep_for(retry.backoff.length() * factor);
    if (!check_entry) return;
    require(script.entry.preconditions, ": a precondition no longer holds after a deadlock");
    require(script.entry.guards, ": the guard no longer holds after a deadlock");
  });
  report(Move::Kind::done, raising, locked);
}

std::shared_ptr<const Ending> Delegate::end_transaction(Locked& locked) {
  Share& share = *share_;
  const RunState& run = share.run();
  std::shared_ptr<Ending> ending = share.make_ending();
  const auto doubt = [&](const std::string& why) {
    ending->verdict = Verdict::unknown;
    ending->doubt = bound.script.name + ": " + why;
    return ending;
  };
  if (family().in_doubt)
    return doubt(session_.why_ended +
                 "; it had voted, and keeps the run's locks until it has joined again and learnt "
                 "the outcome");
  const bool commit = run.has_committed() && (outer != nullptr || share.voted == run.epoch);
  const std::uint64_t timestamp = outer == nullptr ? run.timestamp : 0;
  std::exception_ptr unknown;
  begin_work(commit ? Step::commit : Step::abort);
  if (const Released released{locked, signal::none}; commit) {
    unknown = share.commit(timestamp);
  } else {
    share.abort();
  }
  working_on_.reset();
  if (!unknown) return ending->verdict != Verdict::normal ? ending : nullptr;
  session_.home.kept.insert(family().replica->id);
  return doubt(message_of(unknown));
}

// The node's last player to arrive ends the transaction, and the others wait for that.
void Delegate::finish(Locked& locked) {
  Share& share = *share_;
  const RunState& run = share.run();
  if (--share.present == 0) {
    share.drop_deadline();
    if (share.open) share.ending = end_transaction(locked);
    share.finished = true;
    family().follow(locked);
  }
  while (!share.finished) locked.wait(guest_.bell, signal::none);
  if (outer == nullptr && run.has_committed()) player.last_commit = run.timestamp;
  if (!run.has_committed() && share.transaction.is_victim())
    player.deadlock_victim = {share.transaction.age(), depth_};
}

}  // namespace troupe::cluster::detail
