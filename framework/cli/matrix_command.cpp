#include <algorithm>
#include <iostream>
#include <troupe/testing/simulate.hpp>

#include "commands.hpp"
#include "json.hpp"
#include "staging.hpp"
#include "text.hpp"

namespace cli {
namespace {

constexpr std::size_t most_pairs = 100'000;

struct Pairing {
  std::vector<std::string> raised;
  std::string resolved = {};
  std::string handler = {};
};

// Finds out by raising each pair in a real interaction that has the same tree and handlers.
std::vector<Pairing> try_pairings(const troupe::ExceptionTree& tree, const Scenario::Stage& stage,
                                  std::vector<Pairing> pairings) {
  const troupe::Role<const std::string> first{"first"};
  const troupe::Role<const std::string> second{"second"};
  const auto raise = [](troupe::Act&, const std::string& exception) {
    throw troupe::Fault{exception};
  };
  const auto idle = [](troupe::Act&, const std::string&) {};
  troupe::Definition definition =
      troupe::define("matrix").exceptions(tree).role(first, raise).role(second, raise);
  for (const Scenario::Stage& handler : stage.handlers) {
    definition.on(handler.name, troupe::handler(handler.name).role(first, idle).role(second, idle));
  }
  const troupe::Interaction probe = definition.build();
  const auto play = [&](const troupe::Role<const std::string>& role,
                        const std::string& exception) -> std::pair<std::string, std::string> {
    try {
      const troupe::Outcome outcome = probe.play(role, exception);
      return {outcome.history().front().exception(), std::string{outcome.handler()}};
    } catch (const troupe::Aborted& aborted) {
      return {aborted.cause().exception(), ""};
    }
  };
  troupe::testing::simulate({}, [&] {
    troupe::Runtime runtime;
    const troupe::Player partner = runtime.spawn("second", [&] {
      for (const Pairing& pairing : pairings) play(second, pairing.raised.back());
    });
    for (Pairing& pairing : pairings)
      std::tie(pairing.resolved, pairing.handler) = play(first, pairing.raised.front());
    partner.join();
  });
  return pairings;
}

// Each exception alone, and then every pair.
std::vector<Pairing> all_pairings(const Scenario& scenario, const Arguments& arguments) {
  std::vector<std::string> names;
  names.reserve(scenario.exceptions.size());
  for (const Scenario::Exception& exception : scenario.exceptions) names.push_back(exception.name);
  for (const std::string& name : built_in_exceptions) {
    if (arguments.built_in && std::ranges::find(names, name) == names.end()) names.push_back(name);
  }
  if (names.size() * (names.size() + 1) / 2 * scenario.interactions.size() > most_pairs) {
    throw BadInput{printable(arguments.file) + ":1:1: the matrix would have more than " +
                   std::to_string(most_pairs) + " rows, which is the limit"};
  }
  std::vector<Pairing> pairings;
  pairings.reserve(names.size());
  for (const std::string& name : names) pairings.push_back({{name}});
  for (std::size_t i = 0; i < names.size(); ++i) {
    for (std::size_t j = i + 1; j < names.size(); ++j) pairings.push_back({{names[i], names[j]}});
  }
  return pairings;
}

Json matrix_json(const std::string& name, const std::vector<Pairing>& pairings) {
  Json json{{"name", name}, {"singles", Json::array()}, {"pairs", Json::array()}};
  for (const auto& [raised, resolved, handler] : pairings) {
    json[raised.size() == 1 ? "singles" : "pairs"].push_back({{"raised", raised},
                                                              {"resolved", resolved},
                                                              {"handler", text_or_null(handler)},
                                                              {"covered", !handler.empty()}});
  }
  return json;
}

std::string matrix_text(const std::string& name, const std::vector<Pairing>& pairings) {
  std::vector<std::vector<std::string>> rows{{"raised in " + name, "resolves to", "handler"}};
  for (const auto& [raised, resolved, handler] : pairings) {
    rows.push_back(
        {joined(raised, " + "), resolved, handler.empty() ? "none: UNCOVERED" : handler});
  }
  return table(rows) + "\n";
}

}  // namespace

int print_matrix(const Arguments& arguments) {
  const Scenario scenario = read_scenario(arguments.file);
  const troupe::ExceptionTree tree = exception_tree(scenario);
  const std::vector<Pairing> untried = all_pairings(scenario, arguments);
  Json interactions = Json::array();
  std::ptrdiff_t uncovered = 0;
  for (const Scenario::Interaction& interaction : scenario.interactions) {
    if (untried.empty()) break;
    const std::vector<Pairing> pairings = try_pairings(tree, interaction.body, untried);
    uncovered += std::ranges::count(pairings, "", &Pairing::handler);
    interactions.push_back(matrix_json(interaction.body.name, pairings));
    if (!arguments.json) std::cout << matrix_text(interaction.body.name, pairings);
  }
  if (arguments.json) {
    std::cout << dump({{"version", 1}, {"uncovered", uncovered}, {"interactions", interactions}})
              << '\n';
  } else if (untried.empty()) {
    std::cout << "The scenario declares no exceptions. Use --built-in to see those that every "
                 "scenario has.\n";
  } else {
    std::cout << uncovered << " of " << untried.size() * interactions.size()
              << " have no handler, and abort their run.\n";
  }
  return arguments.strict && uncovered > 0 ? 1 : 0;
}

}  // namespace cli
