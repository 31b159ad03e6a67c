#include "testing/campaign.hpp"

#include <algorithm>
#include <utility>

#include "testing/choosers.hpp"
#include "testing/reducing_chooser.hpp"

namespace troupe::detail {

Campaign::Campaign(const testing::ExploreOptions& options) : options_{options} {
  searches_.push_back({});
}

std::unique_ptr<Chooser> Campaign::make_chooser() {
  const Random random = seeded_random(options_.seed, started_++);
  switch (options_.strategy) {
    case testing::Strategy::priority:
      return std::make_unique<PriorityChooser>(random, options_.preemptions);
    case testing::Strategy::bounded: return std::make_unique<BoundedChooser>(options_.preemptions);
    case testing::Strategy::exhaustive: return std::make_unique<ReducingChooser>();
    default: return std::make_unique<RandomChooser>(random);
  }
}

Execution Campaign::execute_next(Simulation& simulation, const std::function<void()>& program) {
  Search search = std::move(searches_.front());
  searches_.pop_front();
  if (!search.chooser) search.chooser = make_chooser();
  Execution execution = simulation.execute(program, *search.chooser, search.injections);
  if (search.injections.size() < options_.faults) place_further_faults(search, execution);

  const bool more = search.chooser->advance();
  skipped_ |= search.chooser->has_skipped() || execution.cut_short;
  nondeterministic_ |= search.chooser->saw_nondeterminism();
  if (more) searches_.push_back(std::move(search));
  return execution;
}

void Campaign::place_further_faults(Search& search, const Execution& execution) {
  const auto place = [&](std::vector<std::uint32_t>& seen, const std::vector<std::uint32_t>& passed,
                         std::uint32_t first_kind, std::size_t kinds) {
    seen.resize(std::max(seen.size(), passed.size()));
    for (PlayerId player = 0; player < passed.size(); ++player) {
      for (; seen[player] < passed[player]; ++seen[player]) {
        for (std::uint32_t kind = 0; kind < kinds; ++kind)
          add_placing(search.injections, {player, seen[player], first_kind + kind});
      }
    }
  };
  place(search.checkpoints_seen, execution.checkpoints, 0, options_.inject.size());
  place(search.cluster_writes_seen, execution.cluster_writes, Injection::first_mishap,
        Mishap::kinds);
}

void Campaign::add_placing(std::vector<Injection> injections, const Injection& further) {
  const bool occupied = std::ranges::any_of(injections, [&](const Injection& placed) {
    return placed.player == further.player && placed.checkpoint == further.checkpoint;
  });
  if (occupied) return;
  if (placings_.size() >= options_.schedules) {
    skipped_ = true;  // It would never get a turn.
    return;
  }
  injections.insert(std::ranges::upper_bound(injections, further), further);
  if (placings_.insert(injections).second) searches_.push_back({std::move(injections)});
}

}  // namespace troupe::detail
