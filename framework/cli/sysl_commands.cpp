#include <iostream>
#include <troupe/sysl/specification.hpp>

#include "commands.hpp"
#include "json.hpp"
#include "text.hpp"

namespace cli {
namespace {

namespace sysl = troupe::sysl;

void print_finding(const sysl::Finding& finding) {
  std::cout << finding.place << ": " << finding.message << " [" << to_string(finding.kind) << "]\n";
  std::size_t number = 0;
  for (const std::string& step : finding.steps)
    std::cout << "  " << ++number << ". " << step << '\n';
  if (!finding.cycle.empty()) std::cout << "  and then, over and over:\n";
  for (const std::string& step : finding.cycle)
    std::cout << "  " << ++number << ". " << step << '\n';
}

std::string bounds_text(const sysl::CheckResult& result, const sysl::CheckOptions& options) {
  if (result.states == 0)
    return "Nothing was searched, since a synchronizer would refuse these rules.";
  std::vector<std::string> values;
  values.reserve(options.arguments.size());
  for (const std::int64_t value : options.arguments) values.push_back(std::to_string(value));
  return "Searched " +
         (result.exhaustive ? "all " + counted(result.states, "state")
                            : "every sequence of up to " + counted(result.depth, "step") + " (" +
                                  counted(result.states, "state") + ")") +
         " with at most " + counted(options.requests, "request") +
         " waiting and as many active, and arguments from {" + joined(values) + "}.";
}

}  // namespace

int check_specification(const Arguments& arguments) {
  const auto specification = sysl::Specification::load(arguments.file);
  const sysl::CheckOptions& options = arguments.bounds;
  const sysl::CheckResult result = specification.check(options);
  if (arguments.json) {
    Json findings = Json::array();
    for (const auto& [kind, place, message, steps, cycle] : result.findings) {
      findings.push_back({{"kind", to_string(kind)},
                          {"place", place},
                          {"message", message},
                          {"steps", steps},
                          {"cycle", cycle}});
    }
    const Json bounds{{"requests", options.requests},
                      {"arguments", options.arguments},
                      {"states", result.states},
                      {"depth", result.depth},
                      {"exhaustive", result.exhaustive}};
    std::cout << dump({{"version", 1},
                       {"synchronizer", specification.name()},
                       {"findings", findings},
                       {"search", bounds}})
              << '\n';
  } else {
    for (const sysl::Finding& finding : result.findings) print_finding(finding);
    std::cout << printable(specification.name()) << ": "
              << (result.findings.empty() ? "no problems"
                                          : counted(result.findings.size(), "problem"))
              << " found. " << bounds_text(result, options) << '\n';
  }
  return result.findings.empty() ? 0 : 1;
}

int explain_specification(const Arguments& arguments) {
  const auto specification = sysl::Specification::load(arguments.file);
  Json classes = Json::array();
  std::string text;
  for (const auto& [name, conditions, order] : specification.explain()) {
    Json reasons = Json::array();
    std::vector<std::vector<std::string>> rows;
    for (const auto& [condition, source] : conditions) {
      reasons.push_back({{"condition", condition}, {"source", source}});
      rows.push_back({(rows.empty() ? "      " : "  AND ") + condition, "-- " + source});
    }
    classes.push_back({{"name", name}, {"conditions", reasons}, {"order", order}});
    text += (text.empty() ? "" : "\n") + printable(name) +
            (rows.empty() ? " is always enabled\n" : " is enabled when\n" + table(rows));
    for (const std::string& rule : order) text += "  - " + rule + '\n';
  }
  std::cout << (arguments.json ? dump({{"version", 1},
                                       {"synchronizer", specification.name()},
                                       {"classes", classes}}) +
                                     '\n'
                               : text);
  return 0;
}

}  // namespace cli
