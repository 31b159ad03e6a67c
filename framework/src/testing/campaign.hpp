#pragma once

#include <deque>
#include <memory>
#include <set>
#include <vector>

#include "testing/simulation.hpp"
#include "troupe/testing/explore.hpp"

namespace troupe::detail {

// The searches of one exploration: one with no faults, and one for each placing of faults that
// turns up. They take turns, so that a limit on schedules is shared fairly among them.
class Campaign {
 public:
  explicit Campaign(const testing::ExploreOptions& options);

  [[nodiscard]] bool finished() const noexcept { return searches_.empty(); }
  [[nodiscard]] Execution execute_next(Simulation& simulation,
                                       const std::function<void()>& program);

  [[nodiscard]] bool has_skipped() const noexcept { return skipped_; }
  [[nodiscard]] bool saw_nondeterminism() const noexcept { return nondeterministic_; }
  // Placings of faults.
  [[nodiscard]] std::size_t placings_found() const noexcept { return placings_.size(); }
  [[nodiscard]] std::size_t placings_tried() const noexcept { return started_ - 1; }

 private:
  struct Search {
    std::vector<Injection> injections;
    std::unique_ptr<Chooser> chooser = nullptr;
    std::vector<std::uint32_t> checkpoints_seen = {};  // By player, like the next.
    std::vector<std::uint32_t> cluster_writes_seen = {};
  };

  [[nodiscard]] std::unique_ptr<Chooser> make_chooser();
  void place_further_faults(Search& search, const Execution& execution);
  void add_placing(std::vector<Injection> injections, const Injection& further);

  const testing::ExploreOptions& options_;
  std::deque<Search> searches_;
  std::set<std::vector<Injection>> placings_;
  std::size_t started_ = 0;
  bool skipped_ = false;
  bool nondeterministic_ = false;
};

}  // namespace troupe::detail
