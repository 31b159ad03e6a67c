#pragma once

#include <deque>
#include <memory>
#include <set>
#include <span>
#include <vector>

#include "testing/execution.hpp"
#include "testing/sampling_search.hpp"
#include "troupe/testing/explore.hpp"

namespace troupe::detail {

// The searches of one exploration: one with no faults, and one for each placing of faults that
// turns up. They take turns, so that a limit on schedules is shared fairly among them.
class Campaign {
  struct Placing;

 public:
  // One execution: first a plan, and then a result.
  struct Trial {
    std::uint64_t number = 0;  // From 0.
    Placing* placing = nullptr;
    std::span<const Injection> injections;
    std::unique_ptr<Chooser> chooser;
    Execution execution = {};
    bool repeats = true;  // False if the same schedule has been seen to take another course.
  };

  explicit Campaign(const testing::ExploreOptions& options);

  // Trials that do not depend on each other's results. Empty when the schedules or the limit are
  // used up. Conclude them all, in this order, before asking for more.
  [[nodiscard]] std::vector<Trial> plan_round();
  void conclude(Trial& trial);

  // These are for when a round has come back empty.
  [[nodiscard]] bool is_finished() const noexcept { return turns_.empty(); }
  [[nodiscard]] bool has_skipped() const noexcept { return skipped_ || has_dropped_placings_; }
  [[nodiscard]] bool has_dropped_placings() const noexcept { return has_dropped_placings_; }
  [[nodiscard]] std::size_t placings_found() const noexcept { return placed_.size(); }
  [[nodiscard]] std::size_t placings_tried() const noexcept { return started_ - 1; }

 private:
  struct Placing {
    std::vector<Injection> injections;
    std::unique_ptr<Search> search = nullptr;
    std::vector<std::vector<std::uint32_t>> places_seen = {};  // As in an Execution.
  };

  [[nodiscard]] std::unique_ptr<Search> make_search();
  [[nodiscard]] bool has_room_at(FaultSite site, const Placing& placing) const;
  [[nodiscard]] std::vector<Injection> find_further_faults(Placing& placing,
                                                           const Execution& execution) const;
  void add_placing(std::vector<Injection> injections, const Injection& further);
  void retire_finished_searches();

  const testing::ExploreOptions& options_;
  SamplingNotes sampling_notes_;
  std::deque<std::unique_ptr<Placing>> turns_;  // Whose is next, first.
  std::set<std::vector<Injection>> placed_;
  std::uint64_t planned_ = 0;
  std::size_t started_ = 0;
  std::size_t unchecked_ = 0;  // How many at the back of `turns_` may have finished.
  bool skipped_ = false;
  bool has_dropped_placings_ = false;
};

}  // namespace troupe::detail
