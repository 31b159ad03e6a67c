#pragma once

#include <cstdint>
#include <memory>

#include "testing/chooser.hpp"

namespace troupe::detail {

// One strategy's way through the schedules of a program. It hands out several choosers at a time,
// so that they can run on several threads. All are then concluded in the same order, before it is
// asked for more, so its course does not depend on how many threads there are.
class Search {
 public:
  Search() = default;
  virtual ~Search() = default;
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  // For the execution that is `number` in the whole exploration. Null if it has nothing to try, at
  // least until those that it has handed out are concluded. The search must outlive the chooser.
  [[nodiscard]] virtual std::unique_ptr<Chooser> next(std::uint64_t number) = 0;

  // Once all have been concluded: whether it has nothing left to try,
  [[nodiscard]] virtual bool is_finished() const = 0;
  // and whether it has passed over a schedule that might have given another result.
  [[nodiscard]] virtual bool has_skipped() const = 0;
};

}  // namespace troupe::detail
