#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <utility>

#include "testing/search.hpp"

namespace troupe::detail {

// Tries every order of steps that can make a difference: dynamic partial-order reduction, with the
// source sets and sleep sets of Abdulla, Aronis, Jonsson and Sagonas.
//
// After each execution it finds the pairs of steps that raced, and notes at the earlier one a
// player to try there instead. A player that has been tried at some point sleeps, in the executions
// that branch there later, until a step conflicts with the one that it took. Nothing in that needs
// one branch to be finished before the next is begun, so many can be under way.
class ReducingSearch final : public Search {
 public:
  [[nodiscard]] std::unique_ptr<Chooser> next(std::uint64_t number) override;
  [[nodiscard]] bool is_finished() const override { return has_begun_ && open_.empty(); }
  [[nodiscard]] bool has_skipped() const override { return false; }

 private:
  class Attempt;
  struct Point;
  struct Trail;

  // A point, and the trail that keeps it in being.
  struct Branching {
    std::shared_ptr<Trail> trail;
    std::size_t depth = 0;
  };

  void open(Branching branching);

  // Those with a player to try, by depth and then by age. Taking the deepest keeps them few.
  std::map<std::pair<std::size_t, std::uint64_t>, Branching> open_;
  std::uint64_t opened_ = 0;
  bool has_begun_ = false;
};

}  // namespace troupe::detail
