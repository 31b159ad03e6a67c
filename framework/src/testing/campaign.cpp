#include "testing/campaign.hpp"

#include <algorithm>
#include <utility>

#include "testing/bounded_search.hpp"
#include "testing/fault_injector.hpp"
#include "testing/random.hpp"
#include "testing/reducing_search.hpp"

namespace troupe::detail {
namespace {

// Rounds begin small, so that each search learns early, and grow until threads seldom meet.
std::uint64_t size_of_round_after(std::uint64_t trials) noexcept {
  constexpr std::uint64_t largest = 256;
  return std::clamp<std::uint64_t>(trials / 4, 1, largest);
}

}  // namespace

Campaign::Campaign(const testing::ExploreOptions& options) : options_{options} {
  turns_.push_back(std::make_unique<Placing>());
}

std::unique_ptr<Search> Campaign::make_search() {
  switch (options_.strategy) {
    case testing::Strategy::bounded:
      return std::make_unique<BoundedSearch>(options_.preemptions, options_.schedules);
    case testing::Strategy::exhaustive: return std::make_unique<ReducingSearch>();
    default: return std::make_unique<SamplingSearch>(options_, sampling_notes_);
  }
}

void Campaign::retire_finished_searches() {
  const auto is_finished = [this](const std::unique_ptr<Placing>& placing) {
    if (!placing->search || !placing->search->is_finished()) return false;
    skipped_ |= placing->search->has_skipped();
    return true;
  };
  const auto count = static_cast<std::ptrdiff_t>(std::min(unchecked_, turns_.size()));
  turns_.erase(std::remove_if(turns_.end() - count, turns_.end(), is_finished), turns_.end());
  unchecked_ = 0;
}

std::vector<Campaign::Trial> Campaign::plan_round() {
  retire_finished_searches();
  const std::uint64_t size = std::min(size_of_round_after(planned_), options_.schedules - planned_);
  std::vector<Trial> round;
  round.reserve(size);
  for (std::size_t refusals = 0; round.size() < size && refusals < turns_.size();) {
    Placing& placing = *turns_.front();
    turns_.push_back(std::move(turns_.front()));
    turns_.pop_front();
    ++unchecked_;
    if (!placing.search) {
      placing.search = make_search();
      ++started_;
    }
    std::unique_ptr<Chooser> chooser = placing.search->next(planned_);
    refusals = chooser ? 0 : refusals + 1;
    if (chooser) round.push_back({planned_++, &placing, placing.injections, std::move(chooser)});
  }
  return round;
}

void Campaign::conclude(Trial& trial) {
  trial.chooser->conclude();
  skipped_ |= trial.execution.cut_short;
  std::vector<Injection> further = find_further_faults(*trial.placing, trial.execution);
  // If not all will get a turn, those that do are spread over the whole execution.
  if (placed_.size() + further.size() > options_.schedules - planned_) {
    Random random = seeded_random(options_.seed, trial.number);
    for (std::size_t left = further.size(); left > 1; --left)
      std::swap(further[left - 1], further[draw_below(left, random)]);
  }
  for (const Injection& injection : further) add_placing(trial.placing->injections, injection);
}

// A compensation runs only after something has gone wrong, so its faults are counted apart.
bool Campaign::has_room_at(FaultSite site, const Placing& placing) const {
  const auto in_compensations = static_cast<std::size_t>(
      std::ranges::count(placing.injections, FaultSite::compensation, &Injection::site));
  const std::size_t elsewhere = placing.injections.size() - in_compensations;
  return (site == FaultSite::compensation ? in_compensations : elsewhere) < options_.faults;
}

std::vector<Injection> Campaign::find_further_faults(Placing& placing,
                                                     const Execution& execution) const {
  std::vector<Injection> further;
  for (std::uint32_t index = 0; index < execution.places.size(); ++index) {
    const FaultSite site{index};
    if (!has_room_at(site, placing)) continue;
    if (placing.places_seen.size() <= index) placing.places_seen.resize(index + 1);
    const std::vector<std::uint32_t>& passed = execution.places[index];
    std::vector<std::uint32_t>& seen = placing.places_seen[index];
    seen.resize(std::max(seen.size(), passed.size()));
    const std::uint32_t variants = variants_at(site, options_);
    for (PlayerId player = 0; player < passed.size(); ++player) {
      for (; seen[player] < passed[player]; ++seen[player]) {
        for (std::uint32_t variant = 0; variant < variants; ++variant)
          further.push_back(Injection::at(site, player, seen[player], variant));
      }
    }
  }
  return further;
}

void Campaign::add_placing(std::vector<Injection> injections, const Injection& further) {
  const bool is_occupied = std::ranges::any_of(injections, [&](const Injection& placed) {
    return placed.player == further.player && placed.place == further.place &&
           placed.site() == further.site();
  });
  if (is_occupied) return;
  injections.insert(std::ranges::upper_bound(injections, further), further);
  if (placed_.contains(injections)) return;
  if (placed_.size() >= options_.schedules) {
    has_dropped_placings_ = true;  // It would never get a turn.
    return;
  }
  placed_.insert(injections);
  turns_.push_back(std::make_unique<Placing>(std::move(injections)));
  ++unchecked_;
}

}  // namespace troupe::detail
