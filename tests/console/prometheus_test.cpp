#include <troupe/store.hpp>

#include "support/handover.hpp"
#include "support/scratch.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

void play_alone(const std::string& name, const Body& body) {
  static_cast<void>(
      outcome_of(troupe::define(name).exceptions(faults()).role(giver, body).build(), giver));
}

TEST(PrometheusText, HasExactSumsAndCumulativeBuckets) {
  REQUIRE_FIBERS();
  const auto metrics = std::make_shared<troupe::Metrics>();
  simulated(
      [&] {
        const troupe::Observation observation{metrics};
        for (const troupe::Duration length : {1ms, 250ms, 251ms, 400'000ms})
          play_alone("fill", [=](Act&) { sleep_for(length); });
        play_alone("fill", raise<Jam>);
      },
      1);
  const std::string text = metrics->prometheus_text();
  for (const char* const line :
       {R"(troupe_runs_total{interaction="fill",outcome="normal"} 4)",
        R"(troupe_runs_total{interaction="fill",outcome="aborted"} 1)",
        R"(troupe_exceptions_total{interaction="fill",exception="jam"} 1)",
        R"(troupe_run_duration_seconds_bucket{interaction="fill",le="0.0001"} 1)",
        R"(troupe_run_duration_seconds_bucket{interaction="fill",le="0.25"} 3)",
        R"(troupe_run_duration_seconds_bucket{interaction="fill",le="300"} 4)",
        R"(troupe_run_duration_seconds_bucket{interaction="fill",le="+Inf"} 5)",
        R"(troupe_run_duration_seconds_sum{interaction="fill"} 400.502)",
        R"(troupe_run_duration_seconds_count{interaction="fill"} 5)"}) {
    EXPECT_THAT(text, HasSubstr(std::string{"\n"} + line + "\n"));
  }
}

TEST(PrometheusText, StopsGrowingWithTheNamesThatAProgramMakesUpAndLosesNoRun) {
  const auto metrics = std::make_shared<troupe::Metrics>();
  const troupe::Observation observation{metrics};
  const auto lines_after = [&](int first, int last) {
    for (int number = first; number < last; ++number)
      play_alone("order " + std::to_string(number), idle);
    return std::ranges::count(metrics->prometheus_text(), '\n');
  };
  const auto lines = lines_after(0, 150);
  EXPECT_EQ(lines_after(150, 300), lines);
  EXPECT_THAT(metrics->prometheus_text(),
              HasSubstr("troupe_runs_total{interaction=\"(other)\",outcome=\"normal\"} 200\n"));
  EXPECT_EQ(metrics->snapshot().size(), 300);
}

TEST(PrometheusText, HasAStoresSyncsAndOneSeriesForSwitchesOfOneName) {
  const Scratch folder;
  troupe::Store store{folder.path("cell.store")};
  troupe::Counter count{0, "count"};
  store.attach(count);
  count.add(1);
  const std::array doors{troupe::StopSwitch{"door"}, troupe::StopSwitch{"door"}};
  doors[1].trip();
  const std::string text = troupe::Metrics{}.prometheus_text();
  EXPECT_THAT(
      text, HasSubstr("troupe_store_syncs_total{path=\"" + folder.path("cell.store") + "\"} 2\n"));
  EXPECT_THAT(text, testing::EndsWith("gauge\ntroupe_switch_set{switch=\"door\"} 1\n"));
}

}  // namespace
