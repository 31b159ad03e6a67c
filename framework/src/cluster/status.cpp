#include <algorithm>

#include "cluster/survey.hpp"
#include "interaction/faults.hpp"
#include "runtime/text.hpp"
#include "troupe/runtime.hpp"

namespace troupe::cluster {
namespace detail {
namespace {

std::string state_of(const ReplicatedRun& run) {
  if (!run.is_running()) return run.guard_was_false ? "waiting for a guard" : "entering";
  if (run.is_at(Step::commit) || run.is_at(Step::abort))
    return "ended " + std::string{to_string(run.protocol.verdict())};
  if (!run.is_open()) return "being undone";
  const StageIndex stage = run.protocol.stage();
  const std::string where =
      stage == body_stage ? "in the body" : "in handler " + quoted(run.shape().stages[stage].name);
  return where + (run.interrupted ? ", interrupted" : "");
}

void add_keepers(Status::Run& run, const std::set<std::string>& nodes) {
  std::string list;
  for (const std::string& node : nodes) append_item(list, node);
  if (!list.empty()) run.state += ", kept for " + list;
}

void describe_log(const std::string& interaction, const Replica& replica, Status& status) {
  const auto node_of = [&](const Participant& who) {
    return replica.peers().at(who.site).author.node;
  };
  std::map<std::string, Status::Run> runs;
  std::map<std::string, std::set<std::string>> kept_for;
  for (const auto& [address, run] : replica.runs()) {
    if (run->parent != nullptr) continue;
    const std::vector<std::string>& roles = run->shape().roles;
    for (const List<Participant>& queue : run->queues) {
      for (const Participant& who : queue) {
        if (!run->has_in_cast(who))
          status.waiting.push_back({interaction, run->key, {roles[who.role], node_of(who)}});
      }
    }
    if (run->phase == RunState::Phase::casting) continue;
    Status::Run& shown = runs[run->id] = {run->id, interaction, run->key, state_of(*run), {}};
    for (const Participant* member : run->cast) {
      if (member == nullptr) continue;
      shown.cast.push_back({roles[member->role], node_of(*member)});
      if (run->is_at(Step::commit)) kept_for[run->id].insert(node_of(*member));
    }
  }
  for (const auto& [name, decision] : replica.decisions()) {
    const std::string state = "ended " + std::string{to_string(decision.verdict)};
    runs.try_emplace(decision.run, Status::Run{decision.run, interaction, decision.key, state, {}});
    kept_for[decision.run].insert(decision.node);
  }
  for (auto& [id, run] : runs) {
    add_keepers(run, kept_for[id]);
    status.runs.push_back(std::move(run));
  }
}

Status::Run describe(const Version1Run& old) {
  Status::Run run{old.id,
                  old.interaction,
                  old.key,
                  old.commit ? "committed under protocol 1" : "undone under protocol 1",
                  {}};
  for (const auto& [role, node] : old.cast) run.cast.push_back({role, node});
  std::set<std::string> nodes;
  for (const auto& [node, site] : old.unacknowledged) nodes.insert(node);
  add_keepers(run, nodes);
  return run;
}

}  // namespace
}  // namespace detail

Status status(const Access& access) {
  const detail::Keys keys{access.name_space};
  detail::Listing all;
  const auto read = [&] {
    all = detail::connect(access, "", std::chrono::seconds{2})->read(keys.all, access.patience);
  };
  Runtime runtime;
  runtime.spawn("status", read).join();

  const detail::Survey survey{keys, std::move(all)};
  Status found;
  for (const auto& [name, site] : survey.roster.nodes) {
    Status::Member& member = found.nodes.emplace_back(Status::Member{name, {}});
    for (const auto& [key, binder] : survey.roster.binders) {
      if (binder.node == name) member.interactions.push_back(binder.definition.name);
    }
  }
  for (const auto& [interaction, log] : survey.logs)
    detail::describe_log(interaction, log.replica, found);
  for (const detail::Version1Run& run : survey.version_1_runs)
    found.runs.push_back(detail::describe(run));
  for (const auto& [key, cause] : survey.roster.switches)
    found.switches.push_back(
        {cause.name, cause.is_hold ? "held" : "tripped", cause.node, cause.reason});
  found.problems = survey.problems;
  std::ranges::sort(found.problems);
  return found;
}

}  // namespace troupe::cluster
