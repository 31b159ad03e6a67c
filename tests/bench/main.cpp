#include <CLI/CLI.hpp>
#include <cstdio>
#include <iostream>
#include <nlohmann/json.hpp>

#include "comparison.hpp"

namespace {

void print_table(const std::vector<bench::Result>& results) {
  std::printf("%-36s %12s %12s %7s %14s\n", "comparison", "troupe (ns)", "peer (ns)", "ratio",
              "troupe (per s)");
  for (const bench::Result& result : results) {
    std::printf("%-36s %12.0f %12.0f %7.2f %14.0f\n", result.name.c_str(), result.troupe_ns,
                result.peer_ns, result.ratio, 1e9 / result.troupe_ns);
  }
}

void print_json(const std::vector<bench::Result>& results) {
  nlohmann::ordered_json report{{"version", 1}};
  for (const bench::Result& result : results) {
    report["ratios"][result.name] = result.ratio;
    report["nanoseconds"][result.name] = {{"troupe", result.troupe_ns}, {"peer", result.peer_ns}};
  }
  std::cout << report << '\n';
}

}  // namespace

int main(int argc, char** argv) try {
  CLI::App app{"Times Troupe beside its peers, alternately, and reports the median ratios."};
  bool quick = false;
  bool json = false;
  std::string filter;
  app.add_flag("--quick", quick, "Take 7 rounds of each comparison instead of 31");
  app.add_flag("--json", json, "Print one JSON object");
  app.add_option("--filter", filter, "Only the comparisons whose names contain this");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  std::vector<bench::Comparison> comparisons;
  for (const auto group : {bench::interaction_comparisons, bench::exploration_comparisons,
                           bench::synchronizer_comparisons}) {
    std::ranges::move(group(), std::back_inserter(comparisons));
  }
  std::erase_if(comparisons, [&](const bench::Comparison& comparison) {
    return comparison.name.find(filter) == std::string::npos;
  });
  if (comparisons.empty()) throw std::invalid_argument{"no comparison's name contains " + filter};
  (json ? print_json : print_table)(bench::measure(comparisons, quick ? 7 : 31));
  return 0;
} catch (const std::exception& error) {
  std::cerr << "troupe-bench: " << error.what() << '\n';
  return 2;
}
