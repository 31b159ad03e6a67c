#include "cluster/contingent.hpp"

#include <algorithm>

#include "cluster/delegate.hpp"
#include "runtime/text.hpp"

namespace troupe::cluster::detail {

Contingent::Contingent(Session& its_session, std::shared_ptr<Replica> its_replica,
                       std::vector<Guest*> own)
    : session{its_session},
      replica{std::move(its_replica)},
      reports{session.home.options.name},
      guests_{std::move(own)},
      castings_seen_(guests_.size()) {}

std::uint64_t Contingent::post(Move move, Locked& locked, bool urgent) {
  if (!isolated_)
    return session.post({.kind = Outbox::Item::Kind::move,
                         .run = replica->id,
                         .move = std::move(move),
                         .own_run = true,
                         .urgent = urgent},
                        locked);
  replica->apply({std::move(move)});
  follow(locked);
  return 0;
}

void Contingent::follow(Locked& locked) {
  std::map<std::size_t, std::shared_ptr<Share>> fresh;
  for (std::size_t member = 0; member < guests_.size(); ++member) {
    Guest* const guest = guests_[member];
    if (guest == nullptr) continue;
    // A player stays in `play` until it knows that it can be cast no more.
    const std::vector<std::size_t>& castings = replica->members()[member].castings;
    for (std::size_t& seen = castings_seen_[member]; seen <= castings.size(); ++seen) {
      const std::size_t index = seen == 0 ? 0 : castings[seen - 1];
      Delegate& entrant = seen == 0 ? *guest->outermost : *guest->innermost;
      std::shared_ptr<Share>& share = fresh[index];
      if (!share)
        share = std::make_shared<Share>(shared_from_this(), index, entrant.bound.script,
                                        entrant.enclosing_transaction());
      if (index == 0) top_ = share;
      entrant.cast_in(share);
    }
    for (Delegate* delegate = guest->innermost; delegate != nullptr; delegate = delegate->outer)
      delegate->pass_on_interruption(locked);
    locked.ring(guest->bell);
  }
}

void Contingent::foresee_interruption(std::size_t run, Locked& locked) {
  for (const Guest* guest : guests_) {
    for (const Delegate* delegate = guest != nullptr ? guest->innermost : nullptr;
         delegate != nullptr; delegate = delegate->outer) {
      Share* const share = delegate->share();
      if (share != nullptr && share->contingent.get() == this && share->index == run &&
          share->performing > 0)
        share->foreseen = share->run().epoch;
    }
  }
  follow(locked);
}

// Once it has voted, the others may commit without it.
void Contingent::cut_off(Locked& locked) {
  follow(locked);
  const std::shared_ptr<Share> top = top_.lock();
  const RunState& run = replica->run(0);
  in_doubt = top && !isolated_ && run.phase == RunState::Phase::running &&
             top->voted == run.epoch && !run.is_interrupted();
  if (in_doubt) return session.home.doubts.push_back(top);
  isolate(session.why_ended, locked);
}

void Contingent::isolate(const std::string& why, Locked& locked) {
  if (std::exchange(isolated_, true)) return;
  replica->isolate(session.incarnation, why);
  for (const Outbox::Item& item : session.outbox.items()) {
    if (item.kind == Outbox::Item::Kind::move && item.run == replica->id)
      replica->apply({item.move});
  }
  follow(locked);
}

void Contingent::dismiss(std::size_t member, Locked& locked) {
  guests_[member] = nullptr;
  if (std::ranges::count(guests_, nullptr) < std::ssize(guests_)) return;
  if (!session.home.kept.contains(replica->id))
    post({.kind = Move::Kind::leave, .amount = static_cast<std::uint64_t>(session.incarnation)},
         locked, false);
  session.contingents.erase(replica->id);
}

Share::Share(std::shared_ptr<Contingent> its_contingent, std::size_t its_index,
             const Script& its_script, Transaction* parent)
    : contingent{std::move(its_contingent)},
      index{its_index},
      script{its_script},
      objects(script.roles.size()),
      parent_{parent} {
  transaction.patience = contingent->session.home.options.lock_timeout;
}

void Share::begin_transaction(std::uint64_t its_age) { transaction.begin(parent_, its_age, this); }

void Share::open_stage(Locked& locked) {
  if (std::exchange(stage_epoch_, run().epoch) == run().epoch) return;
  performing = present;
  stop_source = std::stop_source{std::nostopstate};
  drop_deadline();
  deadline = deadline_after(script.stages[run().protocol.stage()].deadline);
  if (deadline == never) return;
  Session& session = contingent->session;
  const auto added = session.deadlines.emplace(deadline, this).first;
  if (added == session.deadlines.begin()) locked.ring(session.home.keeper);
}

void Share::drop_deadline() {
  contingent->session.deadlines.erase({std::exchange(deadline, never), this});
}

void Share::expire(Locked& locked) {
  if (deadline == never || now() < deadline) return;
  drop_deadline();
  if (run().epoch != stage_epoch_ || run().is_over()) return;
  const StageIndex stage = run().protocol.stage();
  raise(raise_built_in(script, none, node::timeout,
                       script.describe(stage) + " ran past its deadline of " +
                           to_text(script.stages[stage].deadline)),
        Cause::fault, stage_epoch_, locked);
}

void Share::raise(const Raising& raising, Cause cause, std::uint64_t epoch, Locked& locked) {
  Raise made = contingent->reports.raise(script, raising);
  made.cause = cause;
  contingent->post(
      {.kind = Move::Kind::raise, .run = index, .epoch = epoch, .raise = std::move(made)}, locked);
  contingent->foresee_interruption(index, locked);
}

void Share::bring_history_up_to_date() {
  while (history.size() < run().history.size()) {
    const RunState::Resolved& resolved = run().history[history.size()];
    std::vector<Raising> raisings = contingent->reports.raisings(script, resolved.raises);
    history.push_back(resolve(script, resolved.stage, raisings, resolved.node));
  }
}

std::shared_ptr<Ending> Share::make_ending() {
  const RunState& state = run();
  auto made = std::make_shared<Ending>();
  made->verdict = state.verdict;
  made->interaction = script.name;
  made->signal = index;
  bring_history_up_to_date();
  if (std::vector<Raising> nothing; history.empty() && !state.has_committed())
    history.push_back(resolve(script, body_stage, nothing));
  made->history = history;
  made->only_abandoned = state.verdict == Verdict::aborted && history.back().raised().empty();
  if (state.verdict == Verdict::recovered)
    made->handler = script.stages[state.protocol.handler()].name;
  if (state.verdict != Verdict::failed) return made;
  for (const auto* errors : {&state.compensation_errors, &state.nested_compensation_errors}) {
    for (const Report& error : *errors)
      made->compensation_errors.push_back(contingent->reports.raised(error));
  }
  return made;
}

std::exception_ptr Share::commit(std::uint64_t timestamp) noexcept {
  catch_up_with(timestamp);
  return transaction.commit().unknown;
}

void Share::abort() noexcept {
  if (prepared) transaction.cancel_prepare();
  transaction.abort();
}

const void* Share::object_of(const RoleId& role) const {
  if (const std::optional<void*>& object = objects[script.index_of(role)]) return *object;
  throw UsageError{script.name + ": the object of role " + quoted(role.name) +
                   " is on another node"};
}

}  // namespace troupe::cluster::detail
