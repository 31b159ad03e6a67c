#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <limits>
#include <map>
#include <sstream>
#include <troupe/testing/explore.hpp>

#include "commands.hpp"
#include "html_report.hpp"
#include "staging.hpp"
#include "text.hpp"
#include "timeline.hpp"

namespace cli {
namespace {

using troupe::testing::Exploration;
using troupe::testing::Schedule;
using troupe::testing::Strategy;

Finding finding_of(const Scenario& scenario, const Result& result, const Schedule& schedule) {
  Finding finding{result, schedule.replay, schedule.preemptions, {}};
  if (schedule.failure.empty()) {
    finding.violations = unmet_expectations(scenario, result);
  } else {
    finding.violations = {(schedule.hung ? "the scenario cannot finish: " : "") + schedule.failure};
  }
  return finding;
}

// The simplest schedule seen for each distinct result.
class Findings {
 public:
  void add(const Scenario& scenario, const Result& result, const Schedule& schedule) {
    const auto known =
        found_.find(std::tuple<const Result&, bool>{result, schedule.failure.empty()});
    if (known == found_.end()) {
      found_.emplace(std::tuple{result, schedule.failure.empty()},
                     finding_of(scenario, result, schedule));
    } else if (std::pair{schedule.preemptions, schedule.replay.size()} <
               std::pair{known->second.preemptions, known->second.replay.size()}) {
      known->second = finding_of(scenario, result, schedule);
    }
  }

  [[nodiscard]] std::size_t size() const { return found_.size(); }

  // Violations first, and then the likeliest.
  [[nodiscard]] std::vector<Finding> sorted() const {
    std::vector<Finding> all;
    all.reserve(found_.size());
    for (const auto& [key, finding] : found_) all.push_back(finding);
    std::ranges::sort(all, {}, [](const Finding& finding) {
      return std::tuple<bool, std::size_t, const Result&>{finding.violations.empty(),
                                                          finding.preemptions, finding.result};
    });
    return all;
  }

 private:
  std::map<std::tuple<Result, bool>, Finding, std::less<>> found_;
};

void print_findings(const Scenario& scenario, const std::vector<Finding>& findings,
                    std::uint64_t schedules, bool exhaustive) {
  for (const Finding& finding : findings)
    std::cout << finding_text(scenario, finding) << "replay     " << finding.replay << "\n\n";
  const auto violating = std::ranges::count_if(
      findings, [](const Finding& finding) { return !finding.violations.empty(); });
  std::cout << findings.size() << (findings.size() == 1 ? " result" : " distinct results") << " in "
            << schedules << (schedules == 1 ? " schedule; " : " schedules; ") << violating
            << " with a violation.\n"
            << (exhaustive ? "The search was exhaustive.\n"
                           : "The search was not exhaustive, so there may be other results. Raise "
                             "--schedules or --max-steps to go further.\n");
}

}  // namespace

int run_scenario(const Arguments& arguments) {
  const Scenario scenario = read_scenario(arguments.file);
  Staging staging{scenario};
  std::shared_ptr<Timeline> timeline;
  std::shared_ptr<troupe::FlightRecorder> recorder;
  const auto program = [&] {
    const troupe::Observation telling{timeline = std::make_shared<Timeline>()};
    const troupe::Observation recording{recorder = std::make_shared<troupe::FlightRecorder>(
                                            std::numeric_limits<std::size_t>::max())};
    staging.play();
  };
  Finding finding;
  const Exploration exploration = troupe::testing::explore(
      program, {.schedules = 1,
                .seed = arguments.seed.value_or(0),
                .max_steps = arguments.max_steps,
                .replay = arguments.seed || !arguments.replay.empty() ? arguments.replay : "v1",
                .on_schedule = [&](const Schedule& schedule) {
                  finding = finding_of(scenario, staging.result(), schedule);
                }});
  if (exploration.diverged) {
    throw BadInput{printable(arguments.file) +
                   ": the replay token was made from another scenario, or from this one before it "
                   "was changed; explore it again"};
  }

  std::ostringstream trace;
  recorder->dump(trace);
  if (!arguments.trace.empty()) write_file(arguments.trace, trace.view(), arguments.file);
  if (!arguments.report.empty())
    write_file(arguments.report, html_report({arguments.file, trace.str()}), arguments.file);
  std::cout << (arguments.json ? finding_json(scenario, finding) + "\n"
                               : timeline->text() + "\n" + finding_text(scenario, finding));
  if (arguments.json) {
    for (const std::string& violation : finding.violations) std::cerr << violation << '\n';
  }
  return finding.violations.empty() ? 0 : 1;
}

int explore_scenario(const Arguments& arguments) {
  const Scenario scenario = read_scenario(arguments.file);
  Staging staging{scenario};
  Findings findings;
  std::uint64_t schedules = 0;
  const bool terminal = isatty(STDERR_FILENO) == 1;
  const auto search = [&](Strategy strategy, std::uint64_t budget) {
    const auto note = [&](const Schedule& schedule) {
      findings.add(scenario, staging.result(), schedule);
      if (++schedules % 2000 == 0 && terminal)
        std::cerr << '\r' << schedules << " schedules, " << findings.size() << " results";
    };
    return troupe::testing::explore([&] { staging.play(); }, {.strategy = strategy,
                                                              .schedules = budget,
                                                              .preemptions = 3,
                                                              .seed = arguments.seed.value_or(0),
                                                              .max_steps = arguments.max_steps,
                                                              .on_schedule = note});
  };
  // A search that is cut off has seen only one corner, so the rest of the budget is spread widely.
  const std::uint64_t share = arguments.schedules / 8;
  const Exploration systematic = search(Strategy::exhaustive, arguments.schedules - 2 * share);
  if (systematic.failure && systematic.failure->replay.empty())
    throw std::logic_error{systematic.summary};
  if (schedules == arguments.schedules - 2 * share && !systematic.exhaustive && share > 0) {
    search(Strategy::priority, share);
    search(Strategy::random, share);
  }
  if (terminal) std::cerr << "\r\x1b[K";

  const std::vector<Finding> all = findings.sorted();
  if (arguments.json) {
    std::cout << findings_json(scenario, all, schedules, systematic.exhaustive) << '\n';
  } else {
    print_findings(scenario, all, schedules, systematic.exhaustive);
  }
  return all.front().violations.empty() ? 0 : 1;
}

}  // namespace cli
