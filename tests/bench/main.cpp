#include <CLI/CLI.hpp>
#include <cstdio>
#include <iostream>
#include <nlohmann/json.hpp>
#include <troupe/log.hpp>

#include "comparison.hpp"
#include "support/process.hpp"

namespace {

void print_table(const std::vector<bench::Result>& results, const bench::Figures& figures) {
  std::printf("%-40s %12s %12s %7s %14s\n", "comparison", "troupe (ns)", "peer (ns)", "ratio",
              "troupe (per s)");
  for (const bench::Result& result : results) {
    std::printf("%-40s %12.0f %12.0f %7.2f %14.0f\n", result.name.c_str(), result.troupe_ns,
                result.peer_ns, result.ratio, 1e9 / result.troupe_ns);
  }
  for (const auto& [name, value] : figures) std::printf("%-40s %12.1f\n", name.c_str(), value);
}

void print_json(const std::vector<bench::Result>& results, const bench::Figures& figures) {
  nlohmann::ordered_json report{{"version", 1}};
  for (const bench::Result& result : results) {
    report["ratios"][result.name] = result.ratio;
    report["nanoseconds"][result.name] = {{"troupe", result.troupe_ns}, {"peer", result.peer_ns}};
  }
  for (const auto& [name, value] : figures) report["figures"][name] = value;
  std::cout << report << '\n';
}

// In a process of its own, since the heap that one row leaves behind can slow the next severalfold.
bench::Result measure_apart(const std::string& name, bool quick) {
  std::vector<std::string> command{"/proc/self/exe", "--json", "--filter", name};
  if (quick) command.emplace_back("--quick");
  const support::Process::Result child = support::run_program(command);
  if (child.status != 0) throw std::runtime_error{name + " has failed: " + child.err};
  const auto report = nlohmann::json::parse(child.out);
  const auto& times = report.at("nanoseconds").at(name);
  return {name, report.at("ratios").at(name), times.at("troupe"), times.at("peer")};
}

}  // namespace

int main(int argc, char** argv) try {
  CLI::App app{"Times Troupe beside its peers, alternately, and reports the median ratios."};
  bool quick = false;
  bool json = false;
  std::string filter;
  app.add_flag("--quick", quick, "Take 7 rounds instead of 31, and leave out the slow rows");
  app.add_flag("--json", json, "Print one JSON object");
  app.add_option("--filter", filter,
                 "Only the comparisons whose names contain this; or latency, memory, snapshot, "
                 "transactions or bugs");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  troupe::set_log_level(troupe::LogLevel::off);  // Busy players end with their runtime.
  std::vector<bench::Comparison> comparisons;
  for (const auto group :
       {bench::interaction_comparisons, bench::recovery_comparisons, bench::trip_comparisons,
        bench::choice_comparisons, bench::transfer_comparisons, bench::durable_comparisons,
        bench::contention_comparisons, bench::scale_comparisons, bench::crowd_comparisons,
        bench::exploration_comparisons, bench::synchronizer_comparisons, bench::cluster_comparisons,
        bench::signal_comparisons, bench::console_comparisons}) {
    std::ranges::move(group(), std::back_inserter(comparisons));
  }
  std::erase_if(comparisons, [&](const bench::Comparison& comparison) {
    return filter.empty() ? quick && !comparison.quick
                          : comparison.name.find(filter) == std::string::npos;
  });
  bench::Figures figures;
  for (const auto& [name, group] : {std::pair{"memory", &bench::memory_figures},
                                    {"bugs", &bench::bug_figures},
                                    {"snapshot", &bench::snapshot_figures},
                                    {"transactions", &bench::etcd_transaction_figures},
                                    {"latency", &bench::latency_figures},
                                    {"latency", &bench::bare_latency_figures},
                                    {"latency", &bench::edge_latency_figures}}) {
    if (filter == name || (filter.empty() && !quick))
      std::ranges::move(group(), std::back_inserter(figures));
  }
  if (comparisons.empty() && figures.empty())
    throw std::invalid_argument{"no comparison's name contains " + filter};
  std::vector<bench::Result> results;
  results.reserve(comparisons.size());
  for (const bench::Comparison& comparison : comparisons) {
    results.push_back(comparison.name == filter ? bench::measure(comparison, quick ? 7 : 31)
                                                : measure_apart(comparison.name, quick));
  }
  (json ? print_json : print_table)(results, figures);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "troupe-bench: " << error.what() << '\n';
  return 2;
}
