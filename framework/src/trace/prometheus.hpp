#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "troupe/snapshot.hpp"

namespace troupe::detail {

// Times, counted into the buckets that Prometheus is given.
struct Buckets {
  static constexpr std::array<std::chrono::microseconds::rep, 15> limits_in_microseconds{
      10,        100,       1'000,     10'000,     50'000,     100'000,    250'000,    500'000,
      1'000'000, 2'500'000, 5'000'000, 10'000'000, 30'000'000, 60'000'000, 300'000'000};

  void add(std::chrono::nanoseconds time) noexcept;

  std::array<std::uint64_t, limits_in_microseconds.size() + 1> counts{};  // Not cumulative.
  std::chrono::duration<double> sum{0};
};

// The series of one value of the label "interaction".
struct InteractionSeries {
  static constexpr std::array<std::string_view, 5> outcomes{"normal", "recovered", "aborted",
                                                            "failed", "unknown"};

  std::array<std::uint64_t, outcomes.size()> runs{};
  std::uint64_t withdrawn = 0;
  std::map<std::string, std::uint64_t> resolved;  // By label.
  Buckets waiting;
  Buckets running;
  Buckets raise_to_handler;
};

// A bounded number of series, however many names a program makes up. Those that come too late
// share one label. Not thread-safe.
class SeriesTable {
 public:
  // The result stays where it is.
  [[nodiscard]] InteractionSeries& of(std::string_view interaction);
  void count_resolution(InteractionSeries& series, std::string_view exception);

  [[nodiscard]] std::string text(const Snapshot& parts) const;

 private:
  std::map<std::string, InteractionSeries> series_;  // By label.
  std::size_t exception_series_ = 0;
};

}  // namespace troupe::detail
