#include "cluster/replica.hpp"

#include <algorithm>
#include <iterator>

#include "interaction/tree.hpp"
#include "runtime/text.hpp"

namespace troupe::cluster::detail {

using Phase = RunState::Phase;

Replica::Replica(std::string its_id, const RunRecord& record) : id{std::move(its_id)} {
  std::vector<RunState::Entry> cast;
  for (const Casting& player : record.cast) {
    cast.push_back({members_.size()});
    members_.push_back({player});
  }
  open(record.shape, record.key, none, std::move(cast));
}

void Replica::apply(const std::vector<Move>& moves) try {
  for (const Move& move : moves) {
    make(move);
    break_stalls();
  }
} catch (const std::exception& error) {
  spoil(error.what());
}

void Replica::spoil(const std::string& why) {
  const std::string message = "an entry in the log of run " + id + " is malformed: " + why;
  if (runs_[0].phase == Phase::admitting) close_entry(0, Phase::dissolved);
  raise(0, built_in(runs_[0], node::player_lost, Cause::abandon, message));
}

void Replica::make(const Move& move) {
  using enum Move::Kind;
  if (move.kind == lose) return this->lose(static_cast<Incarnation>(move.amount), std::nullopt);
  if (move.kind == leave)
    return static_cast<void>(left_.insert(static_cast<Incarnation>(move.amount)));
  if (move.kind != admit && move.kind != block && move.kind != recheck) ++progress_;
  RunState& run = runs_.at(move.run);
  if (members_.at(move.member).lost && move.kind != raise) return;
  if (move.raise && move.raise->node >= run.plan.parents.size())
    throw ClusterError{"it raises an unknown exception"};
  if (move.kind == withdraw) return this->withdraw(move);
  if (run.phase == Phase::admitting && move.kind >= admit && move.kind <= reject)
    return judge_guards(move.run, move);
  if (run.phase != Phase::running) return;
  if (move.kind == enrol) {
    members_[move.member].waiting = move;
    queue_.push_back(move.member);
    match(move);
  } else if (move.kind == stop || move.kind == done) {
    respond(move.run, move);
  } else if (move.kind == raise && move.raise && (move.epoch == 0 || move.epoch == run.epoch)) {
    this->raise(move.run, *move.raise);
  } else if (move.kind == undo) {
    run.compensations[++compensations_] = {move.member, move.number};
  } else if (move.kind == send || move.kind == receive) {
    use_channel(move);
  } else if (move.kind == cancel) {
    this->cancel(move);
  }
}

void Replica::respond(std::size_t index, const Move& move) {
  RunState& run = runs_[index];
  const Step step = run.protocol.step();
  const bool performing = step == Step::perform;
  if (move.epoch != run.epoch) return;
  if (move.raise && step == Step::compensate) {
    run.compensation_errors.push_back(move.raise->raised);
  } else if (move.raise && step != Step::resolve) {
    raise(index, *move.raise);
  }
  // A node with nothing to check may vote while others are still playing.
  if (move.kind == Move::Kind::done && (performing || step == Step::check_assertion)) {
    run.votes[members_[move.member].player.incarnation] = move.amount;
  }
  if (step == Step::resolve && run.resolved_to == none && move.amount < run.plan.parents.size()) {
    run.resolved_to = move.amount;
    run.resolver_failure = move.raise;
  }
  if (performing != (move.kind == Move::Kind::stop) || run.awaited.erase(move.member) == 0) return;
  if (performing) static_cast<void>(run.protocol.role_stopped());
  if (run.awaited.empty()) performing ? begin_step(index) : end_step(index);
}

void Replica::start(std::size_t index) {
  RunState& run = runs_[index];
  run.phase = Phase::running;
  for (const RunState::Entry& entry : run.cast) {
    members_[entry.member].run = index;
    forget_wait(entry.member);
  }
  static_cast<void>(run.protocol.begin());
  begin_step(index);
  if (run.parent != none && runs_[run.parent].is_interrupted()) abandon_nested(run.parent);
}

bool Replica::leads(const RunState& run, std::size_t member) const {
  const auto node_of = [&](const RunState::Entry& entry) {
    return members_[entry.member].player.incarnation;
  };
  return std::ranges::find(run.cast, members_[member].player.incarnation, node_of)->member ==
         member;
}

void Replica::await_leads(RunState& run) const {
  for (const RunState::Entry& entry : run.cast) {
    if (!members_[entry.member].lost && leads(run, entry.member)) run.awaited.insert(entry.member);
  }
}

void Replica::begin_step(std::size_t index) {
  RunState& run = runs_[index];
  const Step step = run.protocol.step();
  if (step == Step::commit || step == Step::abort) return end(index, run.protocol.verdict());
  if (step != Step::check_assertion) {
    ++run.epoch;
    run.votes.clear();
    run.mailboxes.clear();
  }
  if (step == Step::perform) {
    for (const RunState::Entry& entry : run.cast) {
      if (!members_[entry.member].lost) run.awaited.insert(entry.member);
    }
  } else if (step == Step::compensate) {
    std::erase_if(run.compensations,
                  [&](const auto& each) { return members_[each.second.member].lost; });
    if (!run.compensations.empty()) run.awaited.insert(run.compensations.rbegin()->second.member);
  } else if (step == Step::check_assertion) {
    const Shape::Stage& stage = run.shape.stages[run.protocol.stage()];
    if (stage.asserts || (run.parent == none && stage.retries == 0)) await_leads(run);
    std::erase_if(run.awaited, [&](std::size_t member) {
      return run.votes.contains(members_[member].player.incarnation);
    });
  } else {
    if (step == Step::resolve)
      std::ranges::move(std::exchange(run.raised, {}), std::back_inserter(run.resolving));
    await_leads(run);
  }
  if (run.awaited.empty()) end_step(index);
}

void Replica::end_step(std::size_t index) {
  RunState& run = runs_[index];
  Protocol& protocol = run.protocol;
  switch (protocol.step()) {
    case Step::check_assertion: static_cast<void>(protocol.asserted()); break;
    case Step::resolve: end_resolution(run); break;
    case Step::roll_back: static_cast<void>(protocol.rolled_back()); break;
    case Step::back_off: static_cast<void>(protocol.backed_off()); break;
    default:
      if (!run.compensations.empty()) {
        run.compensations.erase(std::prev(run.compensations.end()));
        break;
      }
      // Unless a handler is about to put it right, a nested run's failure is this run's too.
      static_cast<void>(protocol.compensated(
          run.compensation_errors.empty() &&
          (protocol.verdict() == Verdict::open || run.nested_compensation_errors.empty())));
  }
  begin_step(index);
}

void Replica::end_resolution(RunState& run) {
  const StageIndex stage = run.protocol.stage();
  const NodeIndex node = run.resolved_to != none ? run.resolved_to : node::universal;
  run.resolved_to = none;
  const std::optional<Raise> failure = std::exchange(run.resolver_failure, std::nullopt);
  if (run.protocol.resolved(node) == Step::resolve) return;
  if (failure) run.resolving.push_back(*failure);
  std::set<std::uint64_t> signals;
  for (const Raise& each : run.resolving) {
    if (signals.insert(each.signal).second)
      std::ranges::copy(each.compensation_errors,
                        std::back_inserter(run.nested_compensation_errors));
  }
  // If only the enclosing stage interrupted a recovery, the fault that it was for still stands.
  if (!run.resolving.empty() || run.history.empty())
    run.history.push_back({stage, node, std::exchange(run.resolving, {})});
}

void Replica::end(std::size_t index, Verdict verdict) {
  RunState& run = runs_[index];
  run.phase = Phase::ended;
  run.verdict = verdict;
  run.awaited.clear();
  run.mailboxes.clear();
  live_.erase(index);
  for (const auto& [incarnation, time] : run.votes)
    run.timestamp = std::max(run.timestamp, time + 1);
  if (run.parent == none) return;
  if (run.has_committed()) runs_[run.parent].compensations.merge(run.compensations);
  for (const RunState::Entry& entry : run.cast) members_[entry.member].run = run.parent;
  // One run at a time for each key, so another may have been waiting for this.
  for (const std::size_t member : std::vector{queue_}) {
    if (const std::optional<Move> waiting = members_[member].waiting) match(*waiting);
  }
}

void Replica::raise(std::size_t index, Raise raise) {
  RunState& run = runs_[index];
  if (run.phase != Phase::running || run.protocol.verdict() != Verdict::open) return;
  // Every player watches the deadline, and anyone may ask for a stop.
  const auto same = [&](const Raise& other) {
    return other.role == none && other.node == raise.node;
  };
  if (raise.role == none && raise.node == node::timeout && std::ranges::any_of(run.raised, same))
    return;
  if (raise.role == none && raise.node == node::stopped && std::exchange(run.stop_requested, true))
    return;
  static_cast<void>(run.protocol.raise(raise.cause));
  run.raised.push_back(std::move(raise));
  abandon_nested(index);
}

void Replica::abandon_nested(std::size_t index) {
  for (const std::size_t other : live_) {
    RunState& nested = runs_[other];
    if (nested.parent != index || nested.phase != Phase::running ||
        std::ranges::all_of(nested.cast, &RunState::Entry::shielded))
      continue;
    if (!nested.protocol.abandoned() && nested.protocol.raise(Cause::abandon))
      abandon_nested(other);
  }
}

void Replica::isolate(Incarnation own, const std::string& why) {
  for (const Member& member : members_) {
    if (member.player.incarnation != own) lose(member.player.incarnation, why);
  }
  if (runs_[0].phase == Phase::admitting) close_entry(0, Phase::dissolved);
  for (const std::size_t index : live_) {
    if (!runs_[index].protocol.abandoned())
      raise(index, built_in(runs_[index], node::player_lost, Cause::abandon, why));
  }
  break_stalls();
}

void Replica::lose(Incarnation incarnation, const std::optional<std::string>& why_alone) {
  std::set<std::size_t> gone;
  for (std::size_t member = 0; member < members_.size(); ++member) {
    if (members_[member].player.incarnation == incarnation &&
        !std::exchange(members_[member].lost, true))
      gone.insert(member);
  }
  for (const std::size_t member : gone) withdraw({.member = member});
  // Innermost first, since a role cannot stop before its nested runs have.
  for (const std::size_t index : std::vector<std::size_t>(live_.rbegin(), live_.rend())) {
    if (runs_[index].phase == Phase::running) go_on_without(index, gone, why_alone);
  }
}

void Replica::go_on_without(std::size_t index, const std::set<std::size_t>& gone,
                            const std::optional<std::string>& why_alone) {
  RunState& run = runs_[index];
  if (std::ranges::all_of(
          run.cast, [&](const RunState::Entry& entry) { return members_[entry.member].lost; }))
    return end(index, Verdict::aborted);
  const bool performing = run.protocol.step() == Step::perform;
  bool awaited = false;
  for (std::size_t role = 0; role < run.cast.size(); ++role) {
    const std::size_t member = run.cast[role].member;
    if (!gone.contains(member)) continue;
    run.protocol.lose_role();
    raise(index, built_in(run, node::player_lost, why_alone ? Cause::abandon : Cause::fault,
                          why_alone.value_or("the node " + quoted(members_[member].player.node) +
                                             " has been lost"),
                          role));
    if (run.awaited.erase(member) == 0) continue;
    awaited = true;
    if (performing) static_cast<void>(run.protocol.role_stopped());
  }
  if (awaited && run.awaited.empty()) performing ? begin_step(index) : end_step(index);
}

Raise Replica::built_in(const RunState& run, NodeIndex node, Cause cause, std::string message,
                        std::size_t role) {
  return {role,
          node,
          cause,
          {run.shape.name, role != none ? run.shape.roles[role] : "",
           node == node::deadlock ? "deadlock" : "player_lost", std::move(message)}};
}

std::vector<Casting> Replica::needed_by() const {
  std::vector<Casting> nodes;
  for (const Member& member : members_) {
    const Incarnation incarnation = member.player.incarnation;
    const bool promised = runs_[0].has_committed() && runs_[0].votes.contains(incarnation);
    if (!left_.contains(incarnation) && (!member.lost || promised) &&
        leads(runs_[0], static_cast<std::size_t>(&member - members_.data())))
      nodes.push_back(member.player);
  }
  return nodes;
}

}  // namespace troupe::cluster::detail
