#include "staging.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <troupe/testing/explore.hpp>

namespace cli {
namespace {

troupe::PlayOptions options_of(const Scenario::Step& play) {
  return {.priority = static_cast<int>(play.amount)};
}

// Returns the steps that follow the answer.
const Scenario::Steps& put_question(const Scenario::Step& question) {
  std::vector<std::string> choices;
  choices.reserve(question.steps.size());
  for (const Scenario::Step& choice : question.steps) choices.push_back(choice.text);
  const troupe::Operator panel{"operator"};
  troupe::Runtime person;
  person.spawn("operator", [&] {
    troupe::wait_until([&] { return !panel.questions().empty(); });
    troupe::sleep_for(question.time);
    static_cast<void>(panel.answer(1, choices[question.target]));  // Unless it has been withdrawn.
  });
  const auto answer = std::ranges::find(choices, panel.ask(question.text, choices));
  return question.steps[static_cast<std::size_t>(answer - choices.begin())].steps;
}

}  // namespace

troupe::ExceptionTree exception_tree(const Scenario& scenario) {
  troupe::ExceptionTree tree;
  for (const auto& [name, parent] : scenario.exceptions) tree.add(name, parent);
  for (const auto& [members, result] : scenario.combinations) tree.combine(result, members);
  return tree;
}

struct Staging::Values {
  struct Resource {
    troupe::Semaphore permit;
    std::string keeper;  // The name of its player.
  };

  std::deque<Resource> resources;
  // Each value is in both, and its kind says which one counts.
  std::deque<troupe::Atomic<std::int64_t>> objects;
  std::vector<std::int64_t> devices;
};

// Notes the stages of the top-level runs.
class Staging::Recorder final : public troupe::Observer {
 public:
  explicit Recorder(Staging& staging) : staging_{staging} {}

  void on_event(const troupe::Event& event) noexcept override {
    using enum troupe::Event::Kind;
    if (event.parent != 0) return;
    if (event.kind == run_started) runs_[event.run] = &run_for(event);
    const auto found = runs_.find(event.run);
    if (found == runs_.end()) return;
    Result::Run& run = *found->second;
    const troupe::Outline& outline = *event.interaction;
    // A stop during a retry's pause is resolved in a body that never started.
    const bool unstarted = event.kind == resolved && event.stage != stages_[event.run];
    if (event.kind == stage_started || unstarted) {
      run.stages.push_back(
          {outline.stages[event.stage].name, std::vector<std::string>(outline.roles.size())});
      stages_[event.run] = event.stage;
    }
    if (event.kind == role_raised) {
      const auto role = std::ranges::find(outline.roles, event.role) - outline.roles.begin();
      run.stages.back().raised[static_cast<std::size_t>(role)] = event.exception;
    }
    if (event.kind == resolved) run.stages.back().resolved = event.exception;
    if (event.kind == run_ended) run.outcome = event.detail;
    // Only the end of a hung simulation abandons a top-level run, and that is not the scenario's
    // doing.
    if (event.kind == abandoned) runs_.erase(found);
  }

 private:
  Result::Run& run_for(const troupe::Event& event) {
    const Scenario& scenario = staging_.scenario_;
    std::size_t run = 0;
    while (staging_.keys_[run] != event.key ||
           scenario.interactions[scenario.runs[run]].body.name != event.interaction->name)
      ++run;
    return staging_.result_.runs[run];
  }

  Staging& staging_;
  std::map<std::uint64_t, Result::Run*> runs_;
  std::map<std::uint64_t, std::size_t> stages_;
};

Staging::Staging(const Scenario& scenario) : scenario_{scenario}, tree_{exception_tree(scenario)} {
  for (const std::string& channel : scenario.channels) channels_.emplace_back(channel);
  for (const Scenario::Switch& stop : scenario.stop_switches)
    stop_switches_.emplace_back(stop.name, troupe::StopOptions{stop.defers_compensations});
  for (const Scenario::Switch& hold : scenario.hold_switches)
    hold_switches_.emplace_back(hold.name);
  for (const Scenario::Interaction& interaction : scenario.interactions) {
    const Roles& roles = roles_.emplace_back(interaction.roles.begin(), interaction.roles.end());
    interactions_.push_back(build(interaction, roles));
  }
  // An interaction that is listed twice competes with itself, which takes keys.
  std::map<std::size_t, int> copies;
  for (const std::size_t run : scenario.runs) {
    keys_.push_back(std::ranges::count(scenario.runs, run) > 1 ? std::to_string(++copies[run])
                                                               : "");
  }
}

troupe::Interaction Staging::build(const Scenario::Interaction& interaction, const Roles& roles) {
  troupe::Definition definition = troupe::define(interaction.body.name).exceptions(tree_);
  describe_stage(definition, interaction.body, roles);
  if (!interaction.precondition.empty())
    definition.precondition([&](const troupe::Cast&) { return are_met(interaction.precondition); });
  if (!interaction.guard.empty())
    definition.guard([&](const troupe::Cast&) { return are_met(interaction.guard); });
  if (interaction.poll) definition.poll_guard_every(*interaction.poll);
  if (interaction.entry_deadline) definition.entry_deadline(*interaction.entry_deadline);
  for (const auto& [stop, handler] : interaction.stopped_by) {
    if (handler) {
      definition.stopped_by(stop_switches_[stop], make_handler(*handler, roles));
    } else {
      definition.stopped_by(stop_switches_[stop]);
    }
  }
  for (const std::size_t hold : interaction.held_by) definition.held_by(hold_switches_[hold]);
  return definition.build();
}

template <class Builder>
void Staging::describe_stage(Builder& builder, const Scenario::Stage& stage, const Roles& roles) {
  auto body = stage.bodies.begin();
  for (const troupe::Role<>& role : roles) {
    builder.role(role, [this, &steps = *body++](troupe::Act& act) { perform(steps, act); });
  }
  if (stage.assertion)
    builder.assertion([this, &conditions = *stage.assertion](const troupe::Cast&) {
      return are_met(conditions);
    });
  if (stage.deadline) builder.deadline(*stage.deadline);
  for (const Scenario::Stage& next : stage.handlers)
    builder.on(next.name, make_handler(next, roles));
}

troupe::Handler Staging::make_handler(const Scenario::Stage& stage, const Roles& roles) {
  troupe::Handler handler = troupe::handler(stage.name);
  describe_stage(handler, stage, roles);
  if (stage.rollback_first) handler.rollback_first();
  if (stage.retry) handler.retry(*stage.retry);
  return handler;
}

bool Staging::are_met(const Scenario::Conditions& conditions) const {
  return std::ranges::all_of(conditions, [&](const Scenario::Condition& condition) {
    const Scenario::Value& declared = scenario_.values[condition.value];
    if (!declared.is_object) troupe::testing::touch(declared.name);
    const std::int64_t value = declared.is_object ? values_->objects[condition.value].get()
                                                  : values_->devices[condition.value];
    if (value == condition.operand) return condition.if_equal;
    return value < condition.operand ? condition.if_less : condition.if_greater;
  });
}

void Staging::change(const Scenario::Step& step) {
  const bool adds = step.kind == Scenario::Step::Kind::add;
  if (!scenario_.values[step.target].is_object) {
    troupe::testing::touch(scenario_.values[step.target].name);
    std::int64_t& device = values_->devices[step.target];
    device = step.amount + (adds ? device : 0);
  } else if (adds) {
    values_->objects[step.target].update([&](std::int64_t& value) { value += step.amount; });
  } else {
    values_->objects[step.target].set(step.amount);
  }
}

void Staging::show_committed(const Scenario::Step& step) {
  const std::int64_t value = values_->objects[step.source].committed();
  troupe::testing::touch(scenario_.values[step.target].name);
  values_->devices[step.target] = value;
}

// A body that is retried still has what it kept.
void Staging::keep_resource(std::size_t index, troupe::Act& act) {
  Values::Resource& resource = values_->resources[index];
  const std::string player = troupe::this_player().name();
  if (resource.keeper == player) return;
  resource.permit.acquire();
  resource.keeper = player;
  const auto release = [](Values::Resource* kept) {
    kept->keeper.clear();
    kept->permit.release();
  };
  act.keep(std::unique_ptr<Values::Resource, decltype(release)>{&resource, release});
}

void Staging::choose(const Scenario::Steps& plays) const {
  std::vector<troupe::Offer> offers;
  offers.reserve(plays.size());
  for (const Scenario::Step& step : plays)
    offers.push_back(
        interactions_[step.target].offer(roles_[step.target][step.role], options_of(step)));
  troupe::play_any(offers);
}

void Staging::perform(const Scenario::Steps& steps, troupe::Act& act) {
  using enum Scenario::Step::Kind;
  for (const Scenario::Step& step : steps) {
    switch (step.kind) {
      case add:
      case set: change(step); break;
      case sleep: troupe::sleep_for(step.time); break;
      case send: act.send(channels_[step.target], true); break;
      case receive: act.receive(channels_[step.target]); break;
      case raise: throw troupe::Fault{step.text};
      case on_undo:
        act.on_undo([this, &step](troupe::Act& undone) { perform(step.steps, undone); }, step.undo);
        break;
      case play:
        interactions_[step.target].play(roles_[step.target][step.role], options_of(step));
        break;
      case play_any: choose(step.steps); break;
      case ask: perform(put_question(step), act); break;
      case keep: keep_resource(step.target, act); break;
      case display: show_committed(step); break;
      case decide: act.decide(step.decision); break;
      case trip: stop_switches_[step.target].trip(); break;
      case reset: stop_switches_[step.target].reset(); break;
      case hold: hold_switches_[step.target].hold(); break;
      case resume: hold_switches_[step.target].resume(); break;
      case shield: {
        const troupe::Shield shielded;
        perform(step.steps, act);
        break;
      }
      case swallow: try { perform(step.steps, act);
        } catch (...) {
          continue;
        }
    }
  }
}

void Staging::take_role(std::size_t run, std::size_t role) {
  const std::size_t interaction = scenario_.runs[run];
  try {
    interactions_[interaction].play(roles_[interaction][role], {.key = keys_[run]});
  } catch (const troupe::Rejected&) {
    result_.runs[run].outcome = "rejected";
  } catch (const troupe::Undone&) {
    return;  // The recorder has seen how.
  }
}

void Staging::spawn_operators(troupe::Runtime& runtime, std::vector<troupe::Player>& players) {
  for (std::size_t i = 0; i < interactions_.size(); ++i) {
    const std::optional<Scenario::Time> time = scenario_.interactions[i].stop_at;
    if (!time) continue;
    players.push_back(runtime.spawn("stop button", [&target = interactions_[i], delay = *time] {
      troupe::sleep_for(delay);
      target.request_stop();
    }));
  }
  const auto operate = [&](const Scenario::Switch& times, const auto& set, const auto& clear) {
    if (!times.set_at && !times.cleared_at) return;
    players.push_back(runtime.spawn(times.name, [&times, set, clear] {
      if (times.set_at) {
        troupe::sleep_until(troupe::TimePoint{*times.set_at});
        set();
      }
      if (times.cleared_at) {
        troupe::sleep_until(troupe::TimePoint{*times.cleared_at});
        clear();
      }
    }));
  };
  for (std::size_t i = 0; i < stop_switches_.size(); ++i) {
    const troupe::StopSwitch& stop = stop_switches_[i];
    operate(scenario_.stop_switches[i], [&stop] { stop.trip(); }, [&stop] { stop.reset(); });
  }
  for (std::size_t i = 0; i < hold_switches_.size(); ++i) {
    const troupe::HoldSwitch& hold = hold_switches_[i];
    operate(scenario_.hold_switches[i], [&hold] { hold.hold(); }, [&hold] { hold.resume(); });
  }
}

void Staging::play() {
  for (const troupe::StopSwitch& stop : stop_switches_) stop.reset();
  for (const troupe::HoldSwitch& hold : hold_switches_) {
    hold.hold();  // So that resuming does the same, however the last play has left it.
    hold.resume();
  }
  result_ = {std::vector<Result::Run>(scenario_.runs.size()),
             std::vector<std::int64_t>(scenario_.values.size())};
  Values values;
  values.resources.resize(scenario_.resources.size());
  for (const Scenario::Value& value : scenario_.values) {
    values.objects.emplace_back(value.initial, value.name);
    values.devices.push_back(value.initial);
  }
  values_ = &values;
  {
    const troupe::Observation observation{std::make_shared<Recorder>(*this)};
    troupe::Runtime runtime;
    std::vector<troupe::Player> players;
    for (std::size_t run = 0; run < scenario_.runs.size(); ++run) {
      const Scenario::Interaction& interaction = scenario_.interactions[scenario_.runs[run]];
      const std::string prefix =
          scenario_.runs.size() > 1 ? interaction.body.name + keys_[run] + "." : "";
      for (std::size_t role = 0; role < interaction.roles.size(); ++role) {
        players.push_back(runtime.spawn(prefix + interaction.roles[role],
                                        [this, run, role] { take_role(run, role); }));
      }
    }
    spawn_operators(runtime, players);
    for (const troupe::Player& player : players) player.join();
  }
  const troupe::Shield shield;
  troupe::atomically([&] {
    for (std::size_t i = 0; i < scenario_.values.size(); ++i) {
      result_.values[i] =
          scenario_.values[i].is_object ? values.objects[i].get() : values.devices[i];
    }
  });
}

}  // namespace cli
