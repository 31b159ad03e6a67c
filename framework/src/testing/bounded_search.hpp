#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "testing/search.hpp"

namespace troupe::detail {

// Every schedule with no preemption, then every one with one, and so on up to a bound. Each is
// tried once: it differs from one that has been tried already in one more choice.
class BoundedSearch final : public Search {
 public:
  // It forgets schedules that would come after the first `budget`.
  BoundedSearch(std::size_t bound, std::uint64_t budget) : bound_{bound}, budget_{budget} {}

  [[nodiscard]] std::unique_ptr<Chooser> next(std::uint64_t number) override;
  [[nodiscard]] bool is_finished() const override {
    return has_begun_ && level_.forks.empty() && next_level_.forks.empty();
  }
  [[nodiscard]] bool has_skipped() const override { return skipped_; }

 private:
  class Attempt;

  // A choice between several players.
  struct Fork {
    std::uint32_t depth = 0;    // How many such came before it.
    std::uint32_t options = 0;  // In a path: which to take, counting from the usual one.
    std::uint32_t check = 0;    // Part of its fingerprint.
  };
  using Path = std::vector<Fork>;  // Where a schedule departs from the usual choice.

  // The choices of one execution, after its last departure, that have other options left.
  struct OpenForks {
    Path path;
    std::vector<Fork> forks;  // Latest first.
  };
  // The schedules with one number of preemptions.
  struct Level {
    std::deque<OpenForks> forks;
    std::uint64_t schedules = 0;  // That have been added.
  };

  void add(Level& level, const Path& path, std::vector<Fork> forks);

  const std::size_t bound_;
  const std::uint64_t budget_;
  std::size_t preemptions_ = 0;
  Level level_;
  Level next_level_;
  std::size_t under_way_ = 0;
  bool has_begun_ = false;
  bool skipped_ = false;
};

}  // namespace troupe::detail
