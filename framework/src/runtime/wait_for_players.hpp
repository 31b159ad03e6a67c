#pragma once

#include "runtime/tracked_wait.hpp"

namespace troupe::detail {

// A tracked wait whose blockers a function names: Needs(const BlockerVisitor&).
template <class NameBlockers>
class WaitForPlayers final : public TrackedWait {
 public:
  WaitForPlayers(Waiter& its_waiter, WayOut its_way_out, NameBlockers name_blockers) noexcept
      : TrackedWait{its_waiter, its_way_out}, name_blockers_{name_blockers} {}

  [[nodiscard]] Needs for_each_blocker(const BlockerVisitor& visit) const noexcept override {
    return name_blockers_(visit);
  }

 private:
  NameBlockers name_blockers_;
};

}  // namespace troupe::detail
