#include "cluster/mirror.hpp"
#include "interaction/raising.hpp"
#include "runtime/text.hpp"
#include "troupe/runtime.hpp"

namespace troupe::cluster {
namespace {

using namespace detail;

std::string state_of(const Replica& replica) {
  using enum RunState::Phase;
  const RunState& run = replica.run(0);
  if (run.phase == admitting) return run.was_blocked ? "waiting for a guard" : "entering";
  if (run.phase == running) {
    const StageIndex stage = run.protocol.stage();
    const std::string where =
        stage == body_stage ? "in the body" : "in handler " + quoted(run.shape.stages[stage].name);
    if (run.protocol.verdict() != Verdict::open) return "being undone";
    return where + (run.is_interrupted() ? ", interrupted" : "");
  }
  const std::string text =
      run.phase == ended ? "ended " + std::string{to_string(run.verdict)} : "never started";
  std::string needing;
  for (const Casting& player : replica.needed_by()) append_item(needing, player.node);
  return needing.empty() ? text : text + ", kept for " + needing;
}

}  // namespace

Status status(const Access& access) {
  Mirror mirror{access.name_space};
  Runtime runtime;
  runtime
      .spawn("status",
             [&] {
               Etcd etcd{access, std::chrono::seconds{2}};
               static_cast<void>(
                   mirror.catch_up(etcd.read(mirror.prefix, deadline_after(access.patience))));
             })
      .join();

  Status found;
  for (const auto& [name, incarnation] : mirror.nodes) {
    Status::Member& member = found.nodes.emplace_back(Status::Member{name, {}});
    for (const auto& [key, binder] : mirror.binders) {
      if (binder.node == name) member.interactions.push_back(binder.definition.name);
    }
  }
  for (const auto& [name, lane] : mirror.lanes) {
    for (const auto& [id, replica] : lane.runs) {
      const RunState& run = replica->run(0);
      Status::Run& shown =
          found.runs.emplace_back(Status::Run{id, run.shape.name, run.key, state_of(*replica), {}});
      for (std::size_t role = 0; role < run.cast.size(); ++role)
        shown.cast.push_back({run.shape.roles[role], replica->members()[role].player.node});
    }
    for (const Waiting* waiting : Mirror::queue_of(lane))
      found.waiting.push_back(
          {waiting->interaction, waiting->key, {waiting->role_name, waiting->player.node}});
  }
  for (const auto& [key, problem] : mirror.problems) found.problems.push_back(problem);
  return found;
}

}  // namespace troupe::cluster
