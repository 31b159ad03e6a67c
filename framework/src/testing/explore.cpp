#include "troupe/testing/explore.hpp"

#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <mutex>
#include <ostream>
#include <thread>
#include <utility>

#include "runtime/text.hpp"
#include "testing/campaign.hpp"
#include "testing/progress_line.hpp"
#include "testing/shrink.hpp"
#include "testing/simulation_pool.hpp"
#include "troupe/errors.hpp"

namespace troupe {
namespace detail {
namespace {

using testing::Exploration;
using testing::ExploreOptions;
using testing::Schedule;

// How often an execution is repeated, to see that the program is deterministic.
constexpr std::uint64_t executions_between_repeats = 256;

std::string counted(std::uint64_t count, const std::string& noun) {
  return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
}

Schedule schedule_of(const Execution& execution) {
  Schedule schedule{execution.token.text(), execution.preemptions, "", execution.hung};
  if (execution.error) schedule.failure = message_of(execution.error);
  if (execution.error && schedule.failure.empty())
    schedule.failure = "an exception with no message";
  return schedule;
}

std::size_t threads_for(const ExploreOptions& options) {
  if (options.threads > 0) return options.threads;
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    return static_cast<std::size_t>(CPU_COUNT(&allowed));
  return std::max(1U, std::thread::hardware_concurrency());
}

SimulationRules rules_for(const ExploreOptions& options) {
  return {.max_steps = options.max_steps, .exploration = &options};
}

class Explorer {
 public:
  Explorer(Simulation& simulation, const std::function<void()>& program,
           const ExploreOptions& options)
      : simulation_{simulation},
        program_{program},
        options_{options},
        progress_{!options.on_schedule, options.schedules} {}

  Exploration repeat(const ReplayToken& token) && {
    const Execution execution = replay(simulation_, program_, token);
    announce(execution);
    result_.schedules = 1;
    result_.diverged = token.check && token.check != execution.token.check;
    result_.summary =
        execution.error ? describe_failure(execution) : "The replayed schedule passed.";
    if (result_.diverged)
      result_.summary += "\nThe program did not take the course that the token was made from.";
    return std::move(result_);
  }

  Exploration search() && {
    Campaign campaign{options_};
    SimulationPool pool{simulation_, rules_for(options_), threads_for(options_)};
    bool had_choice = false;
    for (auto round = campaign.plan_round(); !round.empty(); round = campaign.plan_round()) {
      pool.share_out(round.size(), [&](Simulation& simulation, std::size_t index) {
        return carry_out(round[index], simulation);
      });
      for (Campaign::Trial& trial : round) {
        ++result_.schedules;
        had_choice |= trial.execution.had_choice;
        if (!trial.repeats) return nondeterministic(trial.execution);
        if (is_fatal(trial.execution)) return fail(std::move(trial.execution));
        if (trial.execution.error && !result_.failure)
          result_.summary = describe_failure(trial.execution) + "\n";
        campaign.conclude(trial);
      }
      round.clear();
    }
    if (!had_choice && !result_.failure) {
      return refuse(
          "Nothing ran concurrently, so there was nothing to explore. Spawn the players on a "
          "Runtime made inside the program.");
    }
    result_.exhaustive = campaign.is_finished() && !campaign.has_skipped();
    result_.unreached = pool.coverage().unreached();
    result_.summary += describe_extent(campaign) + describe(result_.unreached);
    return std::move(result_);
  }

 private:
  // On any thread of the pool. Returns false if the search will end with this trial.
  bool carry_out(Campaign::Trial& trial, Simulation& simulation) {
    trial.execution = simulation.execute(program_, *trial.chooser, trial.injections);
    announce(trial.execution);
    const bool is_checked =
        is_fatal(trial.execution) || trial.number % executions_between_repeats == 0;
    trial.repeats = !trial.chooser->saw_nondeterminism() &&
                    (!is_checked || repeats(trial.execution, simulation));
    return trial.repeats && !is_fatal(trial.execution);
  }

  void announce(const Execution& execution) {
    const std::lock_guard guard{announcing_};
    progress_.update(++announced_);
    if (options_.on_schedule) options_.on_schedule(schedule_of(execution));
  }

  [[nodiscard]] bool is_fatal(const Execution& execution) const noexcept {
    return execution.error && !options_.on_schedule;
  }

  Exploration fail(Execution execution) {
    result_.summary = describe_failure(shrink(simulation_, program_, std::move(execution)));
    return std::move(result_);
  }

  bool repeats(const Execution& execution, Simulation& simulation) const {
    const Execution again = replay(simulation, program_, execution.token);
    return again.fingerprint == execution.fingerprint && !again.error == !execution.error;
  }

  Exploration refuse(const std::string& why) {
    result_.failure = Schedule{"", 0, why, false};
    result_.summary = why;
    return std::move(result_);
  }

  Exploration nondeterministic(const Execution& execution) {
    return refuse(
        "The program is not deterministic: the same schedule took two different courses. It must "
        "make its state afresh each time, and use no real clock, thread or unseeded randomness." +
        (execution.error ? "\nOne of them failed: " + message_of(execution.error) : ""));
  }

  std::string describe_failure(const Execution& execution) {
    const Schedule& failure = result_.failure.emplace(schedule_of(execution));
    return "Schedule " + std::to_string(result_.schedules) + " failed, with " +
           counted(failure.preemptions, "preemption") + ":\n" + failure.failure +
           execution.injected + "\nTo replay it, set TROUPE_REPLAY=" + failure.replay;
  }

  [[nodiscard]] std::string describe_extent(const Campaign& campaign) const {
    std::string text = "Tried " + counted(result_.schedules, "schedule");
    if (!options_.inject.empty() || options_.lose_nodes_and_links || options_.trip_for ||
        options_.hold_for) {
      text += ", with " + std::to_string(campaign.placings_tried()) +
              (campaign.has_dropped_placings() ? " of more than " : " of ") +
              counted(campaign.placings_found(), "placing") + " of faults";
    }
    if (result_.exhaustive) return text + ". The search was exhaustive.";
    text += ". The search was not exhaustive";
    if (campaign.is_finished() && options_.strategy == testing::Strategy::bounded) {
      text += ": it covers schedules with up to " + counted(options_.preemptions, "preemption");
    }
    return text + ".";
  }

  Simulation& simulation_;
  const std::function<void()>& program_;
  const ExploreOptions& options_;
  Exploration result_;

  std::mutex announcing_;  // Guards the next two, and calls of `on_schedule`.
  std::uint64_t announced_ = 0;
  ProgressLine progress_;
};

std::optional<ReplayToken> token_to_replay(const ExploreOptions& options) {
  const char* const variable = std::getenv("TROUPE_REPLAY");  // NOLINT(concurrency-mt-unsafe)
  const std::string text =
      options.replay.empty() && variable != nullptr ? variable : options.replay;
  if (text.empty()) return std::nullopt;
  ReplayToken token = ReplayToken::parse(text);
  for (const Injection& injection : token.injections) {
    if (injection.variant() < variants_at(injection.site(), options)) continue;
    throw UsageError{"the replay token injects a fault that this exploration does not have"};
  }
  return token;
}

}  // namespace
}  // namespace detail

testing::Exploration testing::explore(const std::function<void()>& program,
                                      const ExploreOptions& options) {
  if (options.schedules == 0) throw UsageError{"explore: schedules must be 1 or more"};
  if (options.faults < 1 || options.faults > 2) throw UsageError{"explore: faults must be 1 or 2"};
  if (std::ranges::find(options.inject, nullptr) != options.inject.end()) {
    throw UsageError{"explore: an exception to inject is null; use std::make_exception_ptr"};
  }
  if (options.inject_into_compensations && options.inject.empty())
    throw UsageError{"explore: inject_into_compensations needs an exception in inject"};
  const std::optional<detail::ReplayToken> token = detail::token_to_replay(options);
  Exploration exploration;
  detail::Simulation::open(detail::rules_for(options), [&](detail::Simulation& simulation) {
    detail::Explorer explorer{simulation, program, options};
    exploration = token ? std::move(explorer).repeat(*token) : std::move(explorer).search();
  });
  return exploration;
}

std::ostream& testing::operator<<(std::ostream& out, const Exploration& exploration) {
  return out << exploration.summary;
}

void testing::touch(std::string_view name) {
  detail::PlayerState::current().allow_preemption();
  if (detail::Tracker::current == nullptr) return;
  // Names that collide, with each other or with a Global, only make more steps conflict.
  detail::Tracker::current->touch(nullptr, std::hash<std::string_view>{}(name),
                                  detail::Touch::write);
}

}  // namespace troupe
