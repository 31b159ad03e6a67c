#include "result.hpp"

#include <algorithm>

#include "json.hpp"
#include "text.hpp"

namespace cli {
namespace {

const Scenario::Interaction& interaction_of(const Scenario& scenario, std::size_t run) {
  return scenario.interactions[scenario.runs[run]];
}

Json run_json(const Scenario::Interaction& interaction, const Result::Run& run) {
  Json stages = Json::array();
  for (const Result::Stage& stage : run.stages) {
    Json raised = Json::object();
    for (std::size_t role = 0; role < stage.raised.size(); ++role) {
      if (!stage.raised[role].empty()) raised[interaction.roles[role]] = stage.raised[role];
    }
    stages.push_back(
        {{"name", stage.name}, {"raised", raised}, {"resolved", text_or_null(stage.resolved)}});
  }
  return {{"outcome", run.outcome}, {"stages", stages}};
}

Json result_json(const Scenario& scenario, const Finding& finding) {
  const Result& result = finding.result;
  Json json = run_json(interaction_of(scenario, 0), result.runs.front());
  auto& values = (json["values"] = Json::object()).get_ref<Json::object_t&>();
  // The names differ, so there is no need for the map's own search, which is linear.
  for (std::size_t i = 0; i < result.values.size(); ++i)
    values.emplace_back(scenario.values[i].name, result.values[i]);
  for (std::size_t i = 0; result.runs.size() > 1 && i < result.runs.size(); ++i) {
    Json run{{"interaction", interaction_of(scenario, i).body.name}};
    run.update(run_json(interaction_of(scenario, i), result.runs[i]));
    json["runs"].push_back(std::move(run));
  }
  if (!finding.violations.empty()) json["violations"] = finding.violations;
  return json;
}

std::string stage_text(const Scenario::Interaction& interaction, const Result::Stage& stage) {
  std::vector<std::string> raises;
  for (std::size_t role = 0; role < stage.raised.size(); ++role) {
    if (!stage.raised[role].empty())
      raises.push_back(interaction.roles[role] + " raised " + stage.raised[role]);
  }
  if (!stage.resolved.empty()) raises.push_back("resolved to " + stage.resolved);
  return stage.name + ": " + (raises.empty() ? "nothing raised" : joined(raises));
}

}  // namespace

std::vector<std::string> unmet_expectations(const Scenario& scenario, const Result& result) {
  std::vector<std::string> unmet;
  const std::vector<std::string>& outcomes = scenario.expect.outcomes;
  for (std::size_t i = 0; i < result.runs.size() && !outcomes.empty(); ++i) {
    if (std::ranges::find(outcomes, result.runs[i].outcome) != outcomes.end()) continue;
    unmet.push_back("expected " + interaction_of(scenario, i).body.name + " to be " +
                    joined(outcomes, " or ") + ", but it was " + result.runs[i].outcome);
  }
  for (const auto& [value, wanted] : scenario.expect.values) {
    if (result.values[value] == wanted) continue;
    unmet.push_back("expected " + scenario.values[value].name + " = " + std::to_string(wanted) +
                    ", but it was " + std::to_string(result.values[value]));
  }
  return unmet;
}

Finding finding_of(const Scenario& scenario, const Result& result,
                   const troupe::testing::Schedule& schedule) {
  Finding finding{result, schedule.replay, schedule.preemptions, {}};
  if (schedule.failure.empty()) {
    finding.violations = unmet_expectations(scenario, result);
  } else {
    finding.violations = {(schedule.hung ? "the scenario cannot finish: " : "") + schedule.failure};
  }
  return finding;
}

std::string finding_json(const Scenario& scenario, const Finding& finding) {
  return dump(result_json(scenario, finding));
}

std::string survey_json(const Scenario& scenario, const Survey& survey) {
  Json json{{"schedules", survey.schedules},
            {"exhaustive", survey.exhaustive},
            {"results", Json::array()},
            {"unreached", Json::array()}};
  for (const auto& [interaction, handlers, pairs] : survey.unreached) {
    json["unreached"].push_back(
        {{"interaction", interaction}, {"handlers", handlers}, {"pairs", pairs}});
  }
  for (const Finding& finding : survey.findings) {
    json["results"].push_back(result_json(scenario, finding));
    json["results"].back()["replay"] = finding.replay;
  }
  return dump(json);
}

std::string finding_text(const Scenario& scenario, const Finding& finding) {
  std::string text;
  const Result& result = finding.result;
  for (std::size_t i = 0; i < result.runs.size(); ++i) {
    const Scenario::Interaction& interaction = interaction_of(scenario, i);
    text += "outcome    " + result.runs[i].outcome +
            (result.runs.size() > 1 ? " (" + interaction.body.name + ")\n" : "\n");
    for (const Result::Stage& stage : result.runs[i].stages)
      text += "  stage    " + stage_text(interaction, stage) + "\n";
  }
  std::vector<std::string> values;
  values.reserve(result.values.size());
  for (std::size_t i = 0; i < result.values.size(); ++i)
    values.push_back(scenario.values[i].name + " = " + std::to_string(result.values[i]));
  if (!values.empty()) text += "values     " + joined(values) + "\n";
  for (const std::string& violation : finding.violations) text += "VIOLATION  " + violation + "\n";
  return text;
}

}  // namespace cli
