#include "comparison.hpp"

#include <benchmark/benchmark.h>
#include <sched.h>

#include <algorithm>
#include <map>

namespace bench {
namespace {

// Keeps the nanoseconds for one repetition, by benchmark, in the order measured.
class Collector final : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& /*context*/) override { return true; }
  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      samples[run.run_name.function_name].push_back(run.GetAdjustedRealTime());
    }
  }

  std::map<std::string, std::vector<double>> samples;
};

void add(const std::string& name, const Work& work, std::int64_t batch) {
  const auto body = [&work, batch](benchmark::State& state) {
    while (state.KeepRunningBatch(batch)) state.SetIterationTime(work(batch).count());
  };
  benchmark::RegisterBenchmark(name.c_str(), body)->Iterations(batch)->UseManualTime();
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

// So do the threads that it starts.
void stay_on_this_core() {
  cpu_set_t cores;
  CPU_ZERO(&cores);
  CPU_SET(static_cast<std::size_t>(sched_getcpu()), &cores);
  require(sched_setaffinity(0, sizeof cores, &cores) == 0, "it cannot stay on one core");
}

}  // namespace

void add_percentiles(Figures& figures, const std::string& name, std::vector<double> samples) {
  std::ranges::sort(samples);
  for (const auto& [label, per_mille] :
       {std::pair{"_p50_us", 500U}, {"_p99_us", 990U}, {"_p99.9_us", 999U}}) {
    figures.emplace_back(name + label, samples.at(samples.size() * per_mille / 1000));
  }
}

void add_median(Figures& figures, const std::string& name, std::vector<double> samples) {
  std::ranges::sort(samples);
  figures.emplace_back(name + "_p50_us", samples.at(samples.size() / 2));
}

Result measure(const Comparison& comparison, int rounds) {
  if (comparison.on_one_core) stay_on_this_core();
  for (int round = 0; round < rounds; ++round) {
    add("troupe", comparison.troupe, comparison.batch);
    add("peer", comparison.peer, comparison.batch);
  }
  Collector collector;
  benchmark::RunSpecifiedBenchmarks(&collector, "all");
  benchmark::ClearRegisteredBenchmarks();

  const std::vector<double>& troupe = collector.samples.at("troupe");
  const std::vector<double>& peer = collector.samples.at("peer");
  std::vector<double> ratios(troupe.size());
  std::ranges::transform(troupe, peer, ratios.begin(), std::divides{});
  return {comparison.name, median(ratios), median(troupe), median(peer)};
}

}  // namespace bench
