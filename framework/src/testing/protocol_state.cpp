// Who is where: enrolment, roles, nesting and exit.

#include "testing/protocol_state.hpp"

#include <algorithm>

namespace troupe::detail::monitoring {
namespace {

QueueAddress address_of(const Event& event) {
  return {event.interaction, event.parent, std::string{event.key}};
}

// The number of roles, if it is none of them.
std::size_t role_of(const Event& event) {
  const std::vector<std::string>& roles = event.interaction->roles;
  return static_cast<std::size_t>(std::ranges::find(roles, event.role) - roles.begin());
}

}  // namespace

std::size_t count_survivors(const RunRecord& run) {
  return static_cast<std::size_t>(std::ranges::count(run.parts, false, &RunRecord::Part::lost));
}

RunRecord* ProtocolState::find_run(std::uint64_t run) {
  const auto found = runs_.find(run);
  return found != runs_.end() ? &found->second : nullptr;
}

bool ProtocolState::predates(const Event& event) const {
  if (!partial_) return false;
  if (event.parent != 0 && !has_run(event.parent)) return true;
  return event.run != 0 && event.kind != Event::Kind::run_started && !has_run(event.run);
}

Enrolment* ProtocolState::innermost(std::uint64_t player) {
  const auto found = players_.find(player);
  return found != players_.end() ? &found->second.back() : nullptr;
}

bool ProtocolState::is_in_role(std::uint64_t player) const {
  const auto found = players_.find(player);
  return found != players_.end() && found->second.back().in_role;
}

void ProtocolState::pop_enrolment(std::uint64_t player) {
  const auto found = players_.find(player);
  found->second.pop_back();
  if (found->second.empty()) players_.erase(found);
}

template <class Change>
Rule ProtocolState::change_queues(const QueueAddress& address, const Change& change) {
  const Outline& outline = *std::get<0>(address);
  const auto [entry, added] = queues_.try_emplace(address);
  Queues& queues = entry->second;
  if (added) queues = {++queues_made_, std::vector<std::size_t>(outline.roles.size())};
  const Rule broken = change(queues);
  const auto empty = static_cast<std::size_t>(std::ranges::count(queues.waiting, 0U));
  // Two offers may be one player's, which cannot take both roles.
  const bool is_full = empty == 0 && queues.offers < 2;
  last_queues = {queues.number, queues.runs, is_full && queues.runs == 0 && !outline.guarded};
  if (empty == queues.waiting.size() && queues.runs + queues.offers == 0) queues_.erase(entry);
  return broken;
}

Rule ProtocolState::join_queue(const Event& event) {
  const std::size_t role = role_of(event);
  if (role == event.interaction->roles.size())
    return "a player enrols in a role of the interaction";
  const Enrolment* const outer = innermost(event.player_id);
  // A player on another node has a new id in each run.
  const bool may_be_free = event.parent == 0 || event.remote;
  if (outer != nullptr ? !outer->in_role || outer->run != event.parent : !may_be_free) {
    return "a player enrols only when it is free, or from its role in the enclosing run";
  }
  return change_queues(address_of(event), [&](Queues& queues) {
    ++queues.waiting[role];
    if (event.kind == Event::Kind::offered) ++queues.offers;
    return Rule{};
  });
}

Rule ProtocolState::leave_queue(const Enrolment& enrolment, Rule otherwise) {
  return change_queues(enrolment.address, [&](Queues& queues) {
    if (queues.waiting[enrolment.role] == 0) return partial_ ? Rule{} : otherwise;
    --queues.waiting[enrolment.role];
    return Rule{};
  });
}

Rule ProtocolState::enrol(const Event& event) {
  const Rule broken = join_queue(event);
  if (broken.empty()) players_[event.player_id].push_back({address_of(event), role_of(event)});
  return broken;
}

Rule ProtocolState::offer(const Event& event) {
  const Enrolment enrolment{address_of(event), role_of(event)};
  if (!offers_.emplace(std::pair{event.player_id, event.number}, enrolment).second)
    return "each offer has a place of its own in the list";
  return join_queue(event);
}

std::optional<Enrolment> ProtocolState::take_offer(const Event& event) {
  const auto found = offers_.find({event.player_id, event.number});
  if (found == offers_.end() || found->second.address != address_of(event)) return std::nullopt;
  static_cast<void>(change_queues(found->second.address, [](Queues& queues) {
    --queues.offers;
    return Rule{};
  }));
  return std::move(offers_.extract(found).mapped());
}

Rule ProtocolState::drop_offer(const Event& event) {
  constexpr Rule rule = "only an offer that has been made, and is in no run, is dropped";
  const std::optional<Enrolment> offer = take_offer(event);
  if (!offer) return partial_ ? Rule{} : rule;
  return leave_queue(*offer, rule);
}

Rule ProtocolState::choose(const Event& event) {
  const std::optional<Enrolment> offer = take_offer(event);
  if (!offer) return partial_ ? "" : "a player chooses only an offer that it has made";
  const auto other = offers_.lower_bound({event.player_id, 0});
  if (other != offers_.end() && other->first.first == event.player_id)
    return "a player drops all its other offers before it plays one";
  players_[event.player_id].push_back(*offer);
  return {};
}

Rule ProtocolState::withdraw(const Event& event) {
  constexpr Rule rule = "only a player that is waiting for a run is turned away";
  const Enrolment* const enrolment = innermost(event.player_id);
  if (enrolment == nullptr && partial_) return {};
  if (enrolment == nullptr || enrolment->run != 0 || enrolment->address != address_of(event))
    return rule;
  const Rule broken = leave_queue(*enrolment, rule);
  pop_enrolment(event.player_id);
  return broken;
}

Rule ProtocolState::start_run(const Event& event) {
  const std::size_t roles = event.interaction->roles.size();
  RunRecord run{address_of(event), std::vector<RunRecord::Part>(roles)};
  // Runs that are nested in it on other nodes alone are not seen here.
  run.nested_stopped = !event.cluster_run.empty();
  run.nested_failed = !event.cluster_run.empty();
  run.nested_deferred = !event.cluster_run.empty();
  if (event.run == 0 || !runs_.emplace(event.run, std::move(run)).second)
    return "a run starts once";
  return change_queues(address_of(event), [&](Queues& queues) {
    ++queues.runs;
    for (std::size_t& waiting : queues.waiting) {
      if (waiting == 0 && !partial_) return Rule{"a run starts only when every role is filled"};
      if (waiting > 0) --waiting;
    }
    return Rule{};
  });
}

Rule ProtocolState::start_role(RunRecord& run, const Event& event) {
  const std::size_t role = role_of(event);
  if (run.phase != RunRecord::Phase::performing || event.stage != run.stage ||
      role == run.parts.size() || run.parts[role].started || run.parts[role].lost) {
    return "each role starts once in each stage";
  }
  RunRecord::Part& part = run.parts[role];
  if (partial_ && part.player == 0 && innermost(event.player_id) == nullptr) {
    players_[event.player_id].push_back({run.address, role});
  }
  Enrolment* const enrolment = innermost(event.player_id);
  const bool enrolled =
      enrolment != nullptr && enrolment->address == run.address && enrolment->role == role;
  if (!enrolled || enrolment->run != (part.player != 0 ? event.run : 0)) {
    return "a role is played, in every stage, by the one player that enrolled for it";
  }
  part = {event.player_id, true};
  enrolment->run = event.run;
  enrolment->in_role = true;
  return {};
}

Rule ProtocolState::end_role(RunRecord& run, const Event& event) {
  Enrolment* const enrolment = innermost(event.player_id);
  if (enrolment == nullptr || enrolment->run != event.run || !enrolment->in_role) {
    return "a role ends once, after it has started and has left any nested run";
  }
  if (paused_players_.contains(event.player_id)) return "a role does not end while it is paused";
  enrolment->in_role = false;
  --run.unstopped;
  run.interrupted |= event.kind == Event::Kind::role_interrupted;
  return event.kind == Event::Kind::role_raised ? note_raise(run, event) : Rule{};
}

Rule ProtocolState::register_undo(RunRecord& run, const Event& event) {
  const auto player = players_.find(event.player_id);
  const auto playing = [&](const Enrolment& each) { return each.run == event.run && each.in_role; };
  if (player == players_.end() || std::ranges::none_of(player->second, playing)) {
    return "only a running role registers a compensation";
  }
  // Its own node checks that it runs, since it may be lost, or come from a run not seen here.
  if (!event.remote) run.owed.emplace(event.number, event.player_id);
  return {};
}

Rule ProtocolState::keep_resource(const Event& event) {
  if (!is_in_role(event.player_id)) return "only a running role keeps a resource";
  ++kept_resources_[event.player_id];
  return {};
}

Rule ProtocolState::release_resource(RunRecord& run, const Event& event) {
  if (run.phase != RunRecord::Phase::ended)
    return "a resource is released only after the compensations and the outcome";
  if (event.parent != 0 && (run.outcome == "normal" || run.outcome == "recovered"))
    return "a nested run that commits leaves its resources to the enclosing one";
  const auto kept = kept_resources_.find(event.player_id);
  if (kept == kept_resources_.end() || kept->second != event.number)
    return "a player releases the resources that it has kept, newest first";
  if (--kept->second == 0) kept_resources_.erase(kept);
  return {};
}

Rule ProtocolState::pause_role(const Event& event) {
  if (event.stage != 0) return "a handler is never held";
  if (!paused_players_.insert(event.player_id).second) return "a role pauses only once at a time";
  return {};
}

Rule ProtocolState::resume_role(const Event& event) {
  const bool was_paused = paused_players_.erase(event.player_id) > 0;
  return was_paused || partial_ ? "" : "only a role that has paused resumes";
}

Rule ProtocolState::note_question(const Event& event) const {
  return is_in_role(event.player_id) ? "" : "only a running role asks a question, or has an answer";
}

Rule ProtocolState::defer(RunRecord& run, const Event& event) {
  give_up_if_due(run, *event.interaction);
  if (run.phase != RunRecord::Phase::resolved)
    return "compensations are deferred only when the run is being undone";
  if (event.detail.empty() && event.parent == 0)
    return "only a nested run leaves its undoing to another";
  run.left_to_parent = event.detail.empty();
  return {};
}

Rule ProtocolState::end_run(RunRecord& run, const Event& event) {
  if (const Rule broken = judge_outcome(run, event); !broken.empty()) return broken;
  run.phase = RunRecord::Phase::ended;
  run.outcome = event.detail;
  run.unstopped = count_survivors(run);
  if (RunRecord* const parent = find_run(event.parent)) {
    parent->owed.merge(run.owed);
    parent->nested_stopped |= run.stopped || run.nested_stopped;
    parent->nested_deferred |= run.left_to_parent;
    parent->nested_failed |= run.outcome == "failed";
  }
  return change_queues(run.address, [](Queues& queues) {
    --queues.runs;
    return Rule{};
  });
}

Rule ProtocolState::lose(RunRecord& run, const Event& event) {
  const Enrolment* const enrolment = innermost(event.player_id);
  if (enrolment == nullptr || enrolment->run != event.run || enrolment->in_role)
    return "a player is lost once, and its role ends first";
  run.parts[enrolment->role].lost = true;
  pop_enrolment(event.player_id);
  return {};
}

Rule ProtocolState::leave(RunRecord& run, const Event& event) {
  if (event.remote && event.detail == "lost") return lose(run, event);
  if (run.phase != RunRecord::Phase::ended) return "nobody leaves before the outcome is decided";
  if (event.detail != run.outcome) return "every player gets the same outcome";
  const Enrolment* const enrolment = innermost(event.player_id);
  if (enrolment == nullptr || enrolment->run != event.run)
    return "each player of a run leaves it once";
  if (event.parent == 0 && kept_resources_.contains(event.player_id))
    return "a player releases its resources before it leaves";
  pop_enrolment(event.player_id);
  if (--run.unstopped == 0) runs_.erase(event.run);
  return {};
}

}  // namespace troupe::detail::monitoring
