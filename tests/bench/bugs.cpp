// How many schedules each strategy takes to find each of the hidden bugs.

#include "support/bugs.hpp"

#include <algorithm>
#include <limits>

#include "comparison.hpp"

namespace bench {
namespace {

// The median over some seeds, or infinity if it is past the limit.
double median_schedules(const support::HiddenBug& bug, troupe::testing::Strategy strategy) {
  using enum troupe::testing::Strategy;
  constexpr std::uint64_t limit = 10'000;
  const std::size_t seeds = strategy == bounded || strategy == exhaustive ? 1 : 15;
  std::vector<std::uint64_t> counts;
  for (std::size_t seed = 0; seed < seeds && seed - counts.size() <= seeds / 2; ++seed) {
    const auto count =
        support::schedules_to_find(bug, {.strategy = strategy, .schedules = limit, .seed = seed});
    if (count) counts.push_back(*count);
  }
  if (counts.size() <= seeds / 2) return std::numeric_limits<double>::infinity();
  std::ranges::sort(counts);
  return static_cast<double>(counts[seeds / 2]);
}

}  // namespace

Figures bug_figures() {
  using enum troupe::testing::Strategy;
  Figures figures;
  for (const support::HiddenBug& bug : support::hidden_bugs()) {
    for (const auto& [name, strategy] : {std::pair{"mixed", mixed},
                                         {"random", random},
                                         {"priority", priority},
                                         {"bounded", bounded},
                                         {"exhaustive", exhaustive}}) {
      figures.emplace_back(bug.name + "_by_" + name, median_schedules(bug, strategy));
    }
  }
  return figures;
}

}  // namespace bench
