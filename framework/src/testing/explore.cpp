#include "troupe/testing/explore.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <ostream>
#include <utility>

#include "runtime/text.hpp"
#include "testing/campaign.hpp"
#include "testing/shrink.hpp"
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

class Explorer {
 public:
  Explorer(Simulation& simulation, const std::function<void()>& program,
           const ExploreOptions& options)
      : simulation_{simulation}, program_{program}, options_{options} {}

  Exploration repeat(const ReplayToken& token) && {
    const Execution execution = replay(simulation_, program_, token);
    count(execution);
    result_.diverged = token.check && token.check != execution.token.check;
    result_.summary =
        execution.error ? describe_failure(execution) : "The replayed schedule passed.";
    if (result_.diverged)
      result_.summary += "\nThe program did not take the course that the token was made from.";
    return std::move(result_);
  }

  Exploration search() && {
    Campaign campaign{options_};
    bool had_choice = false;
    while (!campaign.finished() && result_.schedules < options_.schedules) {
      Execution execution = campaign.execute_next(simulation_, program_);
      had_choice |= execution.had_choice;
      const bool fatal = execution.error && !options_.on_schedule;
      const bool check = fatal || result_.schedules % executions_between_repeats == 0;
      count(execution);
      if (campaign.saw_nondeterminism() || (check && !repeats(execution)))
        return nondeterministic(execution);
      if (fatal) {
        result_.summary = describe_failure(shrink(simulation_, program_, std::move(execution)));
        return std::move(result_);
      }
      if (execution.error && !result_.failure) result_.summary = describe_failure(execution) + "\n";
    }
    if (!had_choice && !result_.failure) {
      return refuse(
          "Nothing ran concurrently, so there was nothing to explore. Spawn the players on a "
          "Runtime made inside the program.");
    }
    result_.exhaustive = campaign.finished() && !campaign.has_skipped();
    result_.summary += describe_coverage(campaign);
    return std::move(result_);
  }

 private:
  void count(const Execution& execution) {
    ++result_.schedules;
    if (options_.on_schedule) options_.on_schedule(schedule_of(execution));
  }

  bool repeats(const Execution& execution) {
    const Execution again = replay(simulation_, program_, execution.token);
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

  [[nodiscard]] std::string describe(const Injection& injection) const {
    const std::string place = std::to_string(injection.checkpoint + 1) + " of player number " +
                              std::to_string(injection.player);
    if (!injection.is_mishap()) {
      return "Injected " + quoted(message_of(options_.inject[injection.exception])) +
             " at checkpoint " + place + ".";
    }
    const Mishap mishap = Mishap::of_kind(injection.exception - Injection::first_mishap);
    constexpr std::array losses{"lost its link briefly", "lost its link for longer than its lease",
                                "was lost at once"};
    return std::string{"A node "} + losses.at(static_cast<std::size_t>(mishap.loss)) +
           (mishap.request_arrives ? ", just after write " : ", just before write ") + place + ".";
  }

  std::string describe_failure(const Execution& execution) {
    const Schedule& failure = result_.failure.emplace(schedule_of(execution));
    std::string text = "Schedule " + std::to_string(result_.schedules) + " failed, with " +
                       counted(failure.preemptions, "preemption") + ":\n" + failure.failure;
    for (const Injection& injection : execution.token.injections)
      text += "\n" + describe(injection);
    return text + "\nTo replay it, set TROUPE_REPLAY=" + failure.replay;
  }

  [[nodiscard]] std::string describe_coverage(const Campaign& campaign) const {
    std::string text = "Tried " + counted(result_.schedules, "schedule");
    if (!options_.inject.empty() || options_.lose_nodes_and_links) {
      text += ", with " + std::to_string(campaign.placings_tried()) + " of " +
              counted(campaign.placings_found(), "placing") + " of faults found";
    }
    if (result_.exhaustive) return text + ". The search was exhaustive.";
    text += ". The search was not exhaustive";
    if (campaign.finished() && options_.strategy == testing::Strategy::bounded) {
      text += ": it covers schedules with up to " + counted(options_.preemptions, "preemption");
    }
    return text + ".";
  }

  Simulation& simulation_;
  const std::function<void()>& program_;
  const ExploreOptions& options_;
  Exploration result_;
};

std::optional<ReplayToken> token_to_replay(const ExploreOptions& options) {
  const char* const variable = std::getenv("TROUPE_REPLAY");  // NOLINT(concurrency-mt-unsafe)
  const std::string text =
      options.replay.empty() && variable != nullptr ? variable : options.replay;
  if (text.empty()) return std::nullopt;
  ReplayToken token = ReplayToken::parse(text);
  for (const Injection& injection : token.injections) {
    const bool is_known = injection.is_mishap()
                              ? options.lose_nodes_and_links &&
                                    injection.exception - Injection::first_mishap < Mishap::kinds
                              : injection.exception < options.inject.size();
    if (is_known) continue;
    throw UsageError{"the replay token injects an exception that this exploration does not have"};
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
  const std::optional<detail::ReplayToken> token = detail::token_to_replay(options);
  Exploration exploration;
  const detail::SimulationRules rules{.max_steps = options.max_steps,
                                      .explores = true,
                                      .exceptions = options.inject,
                                      .inject_outside_roles = options.inject_outside_roles,
                                      .lose_nodes_and_links = options.lose_nodes_and_links};
  detail::Simulation::open(rules, [&](detail::Simulation& simulation) {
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
