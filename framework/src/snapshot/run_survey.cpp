#include "snapshot/run_survey.hpp"

#include <algorithm>
#include <map>

#include "interaction/engine.hpp"
#include "interaction/entry.hpp"
#include "interaction/latch.hpp"
#include "interaction/run_switches.hpp"
#include "runtime/text.hpp"
#include "snapshot/signal_readings.hpp"

namespace troupe::detail {
namespace {

using Obstacle = Snapshot::Queue::Obstacle;

struct RunSighting {
  std::optional<Snapshot::Run> run;
  std::optional<Snapshot::Queue> queue;
  Readings guard_readings;
};

const char* describe_step(const LocalRun& run) noexcept {
  if (run.deferrer != nullptr) return "waiting for a reset";
  switch (run.state.protocol.step()) {
    case Step::check_assertion: return "checking its assertion";
    case Step::resolve: return "resolving its faults";
    case Step::compensate: return "compensating";
    case Step::roll_back: return "rolling back";
    case Step::back_off: return "pausing before a retry";
    case Step::commit: return "committing";
    case Step::abort: return "aborting";
    case Step::leave: return "ending";
    default: return "playing";
  }
}

std::uint64_t id_of_player(const RoleDriver* driver) noexcept {
  return driver != nullptr ? driver->player.id : 0;
}

std::uint64_t id_of_parent(const LocalRun& run) noexcept {
  return run.parent != nullptr ? run.parent->id : 0;
}

Snapshot::Run look_at_run(const LocalRun& run) {
  const Script& script = run.script;
  const Protocol& protocol = run.state.protocol;
  Snapshot::Run shown{run.id,
                      id_of_parent(run),
                      script.name,
                      run.key,
                      protocol.stage() == 0 ? "body" : script.stages[protocol.stage()].name,
                      describe_step(run)};
  shown.attempt = protocol.attempt();
  shown.is_interrupted = run.signalled;
  shown.leader = id_of_player(run.leader);
  if (const Latch* const hold = run.held_by.load()) shown.held_by = hold->name;
  shown.roles.reserve(script.roles.size());
  for (std::size_t role = 0; role < script.roles.size(); ++role) {
    const RoleDriver* const driver = run.drivers[role];
    const Participant* const member = run.state.cast[role];
    const auto& remote = run.remote_roles.players;
    shown.roles.push_back(
        {script.roles[role]->name, id_of_player(driver),
         role < remote.size() ? remote[role].node : "",
         driver != nullptr ? driver->performing : member != nullptr && member->performing});
  }
  return shown;
}

Snapshot::Queue::Line look_at_line(const LocalRun& run, std::size_t role, std::size_t& room) {
  constexpr std::size_t longest_shown = 100;
  Snapshot::Queue::Line line{run.script.roles[role]->name};
  for (const Participant& entrant : run.state.queues[role]) {
    line.has_more = line.players.size() == longest_shown || (room == 0 && !line.players.empty());
    if (line.has_more) break;
    line.players.push_back(id_of_player(entrant.driver));
    room -= std::min<std::size_t>(room, 1);
  }
  return line;
}

// Ranks count the preconditions first, from 1.
std::string describe_false_guard(const Script& script, std::size_t rank) {
  const std::size_t number = rank - std::min(rank, script.entry.preconditions.size());
  if (number == 0 || number > script.entry.guards.size()) return "the guard";
  const Check& guard = script.entry.guards[number - 1];
  std::string text =
      script.entry.guards.size() > 1 ? "guard " + std::to_string(number) : "the guard";
  if (guard.role) text += " on role " + quoted(guard.role->name);
  return text;
}

void look_at_false_guard(const LocalRun& run, Snapshot::Queue& queue, Readings& readings) {
  const RunState& state = run.state;
  queue.obstacle = Obstacle::false_guard;
  queue.guard = "a guard on another node";
  for (const Participant* member : state.cast) {
    if (member == nullptr || member->order != Order::watch_guard || member->driver == nullptr)
      continue;
    const Entry& entry = *member->driver->entry;
    queue.guard = describe_false_guard(run.script, entry.rank_of_false_guard());
    const Watch* const watch = entry.watch();
    if (watch == nullptr) continue;
    queue.objects = watch->objects();
    if (const Subscription* const signals = watch->signals())
      readings = readings_of(*signals, SignalUpdate{Touch::read});
  }
}

Snapshot::Queue look_at_queue(const LocalRun& run, Readings& readings) {
  constexpr std::size_t most_entrants_shown = 1000;
  const RunState& state = run.state;
  Snapshot::Queue queue{run.script.name, run.key, id_of_parent(run)};
  std::size_t room = most_entrants_shown;
  for (std::size_t role = 0; role < state.queues.size(); ++role)
    queue.lines.push_back(look_at_line(run, role, room));
  if (state.is_running()) {
    queue.obstacle = Obstacle::earlier_run;
    queue.earlier_run = run.started ? run.id : 0;
  } else if (state.phase == RunState::Phase::casting) {
    queue.obstacle = Obstacle::missing_roles;
  } else if (const Latch* const hold = holding_switch(run)) {
    queue.obstacle = Obstacle::hold;
    queue.held_by = hold->name;
  } else if (state.phase == RunState::Phase::guard_false) {
    look_at_false_guard(run, queue, readings);
  } else if (run.guard_running && run.guard_player != nullptr) {
    queue.checker = run.guard_player->id;
  }
  return queue;
}

// Any of its players in this process. Null if it has none.
const PlayerState* any_player_of(const LocalRun& run) noexcept {
  for (const RoleDriver* driver : run.drivers) {
    if (run.started && driver != nullptr) return &driver->player;
  }
  for (const List<Participant>& line : run.state.queues) {
    for (const Participant& entrant : line) {
      if (entrant.driver != nullptr) return &entrant.driver->player;
    }
  }
  return nullptr;
}

}  // namespace

RunsByTransaction survey_runs(Snapshot& snapshot) {
  const Simulator* const world = PlayerState::current().simulator;
  std::map<const TransactionNode*, RunSighting> sightings;
  const auto look = [&](const LocalRun& run) {
    const PlayerState* const player = any_player_of(run);
    if (player == nullptr || player->simulator != world) return;
    RunSighting seen;
    if (run.started) seen.run = look_at_run(run);
    if (!std::ranges::all_of(run.state.queues, &List<Participant>::empty))
      seen.queue = look_at_queue(run, seen.guard_readings);
    sightings.insert_or_assign(&run.transaction, std::move(seen));
  };
  for (const std::shared_ptr<Engine>& engine : Engine::all()) engine->look_at_each_run(look);

  RunsByTransaction runs;
  for (auto& [transaction, seen] : sightings) {
    if (seen.run) {
      runs[transaction] = seen.run->id;
      snapshot.runs.push_back(std::move(*seen.run));
    }
    if (seen.queue) {
      seen.queue->signals = printed(seen.guard_readings);
      snapshot.queues.push_back(std::move(*seen.queue));
    }
  }
  std::ranges::sort(snapshot.runs, {}, &Snapshot::Run::id);
  std::ranges::sort(snapshot.queues, {}, [](const Snapshot::Queue& queue) {
    return std::tie(queue.interaction, queue.key, queue.parent);
  });
  return runs;
}

}  // namespace troupe::detail
