#include <iostream>
#include <limits>
#include <sstream>
#include <troupe/testing/explore.hpp>

#include "commands.hpp"
#include "html_report.hpp"
#include "staging.hpp"
#include "text.hpp"
#include "timeline.hpp"

namespace cli {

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
  const troupe::testing::Exploration exploration = troupe::testing::explore(
      program, {.strategy = troupe::testing::Strategy::random,
                .schedules = 1,
                .seed = arguments.seed.value_or(0),
                .max_steps = arguments.max_steps,
                .replay = arguments.seed || !arguments.replay.empty() ? arguments.replay : "v1",
                .on_schedule = [&](const troupe::testing::Schedule& schedule) {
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

}  // namespace cli
