#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <troupe/testing/explore.hpp>
#include <vector>

#include "scenario.hpp"

namespace cli {

// What one execution of a scenario came to.
struct Result {
  struct Stage {
    std::string name;
    std::vector<std::string> raised = {};  // By role; empty where it raised nothing.
    std::string resolved = {};

    auto operator<=>(const Stage&) const = default;
  };
  struct Run {
    std::string outcome = "stuck";
    std::vector<Stage> stages;

    auto operator<=>(const Run&) const = default;
  };

  std::vector<Run> runs;
  std::vector<std::int64_t> values;

  auto operator<=>(const Result&) const = default;
};

// A result, and how to see it again.
struct Finding {
  Result result;
  std::string replay;
  std::size_t preemptions = 0;
  // Whatever makes the command exit 1: an unmet expectation, a hang or a broken rule.
  std::vector<std::string> violations;
};

// What `troupe explore` has found.
struct Survey {
  std::vector<Finding> findings;
  std::uint64_t schedules = 0;
  bool exhaustive = false;
  std::vector<troupe::testing::Unreached> unreached;
};

[[nodiscard]] std::vector<std::string> unmet_expectations(const Scenario& scenario,
                                                          const Result& result);
[[nodiscard]] Finding finding_of(const Scenario& scenario, const Result& result,
                                 const troupe::testing::Schedule& schedule);

[[nodiscard]] std::string survey_json(const Scenario& scenario, const Survey& survey);
[[nodiscard]] std::string finding_json(const Scenario& scenario, const Finding& finding);
// A few indented lines.
[[nodiscard]] std::string finding_text(const Scenario& scenario, const Finding& finding);

}  // namespace cli
