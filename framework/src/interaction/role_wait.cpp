#include "interaction/role_wait.hpp"

#include "interaction/lane.hpp"
#include "runtime/deadlock_detector.hpp"

namespace troupe::detail {
namespace {

class RoleWait final : public TrackedWait {
 public:
  RoleWait(const Seat& seat, Waiter& its_waiter) noexcept
      : TrackedWait{its_waiter, seat.blockage().interior ? WayOut::exception : WayOut::closed,
                    seat.run.family().owners_waits},
        seat_{seat} {}

  [[nodiscard]] Needs for_each_blocker(const BlockerVisitor& visit) const noexcept override {
    Family& family = seat_.run.family();
    family.touch(Touch::write);
    const std::lock_guard guard{family.mutex};
    if (seat_.blockage().waiter != &waiter) return Needs::one;
    const Run& run = *seat_.blockage().run;
    for (const Seat* other : run.seats()) {
      const Blockage& theirs = other->blockage();
      const bool blocked_inside = theirs.waiter != nullptr && theirs.lock == nullptr &&
                                  theirs.waiter->undisturbed() &&
                                  theirs.run->depth() >= run.depth();
      if (!blocked_inside && &other->player != &seat_.player) visit({.player = &other->player});
    }
    return Needs::one;
  }

 private:
  const Seat& seat_;
};

class EntryWait final : public TrackedWait {
 public:
  EntryWait(const Seat& seat, Waiter& its_waiter, WayOut its_way_out) noexcept
      : TrackedWait{its_waiter, its_way_out}, seat_{seat} {}

  [[nodiscard]] Needs for_each_blocker(const BlockerVisitor& visit) const noexcept override {
    Family& family = seat_.run.family();
    family.touch(Touch::write);
    const std::lock_guard guard{family.mutex};
    if (!seat_.waiting() || seat_.seated) return Needs::all;
    for (const Seat* occupant : seat_.run.lane().occupants()) visit({.player = &occupant->player});
    return Needs::all;
  }

 private:
  const Seat& seat_;
};

}  // namespace

[[gnu::noinline]] WaitResult wait_for_lane(Seat& seat, Waiter& waiter, Section& section,
                                           TrackedWait::WayOut way_out) noexcept {
  EntryWait wait{seat, waiter, way_out};
  const bool is_blockage = seat.blockage().waiter == &waiter;
  section.unlock();
  const WaitResult result = [&] {
    const InWaitGraph tracked{wait};
    if (!is_blockage) return waiter.wait(never);
    section.lock();
    return wait_among_owners(seat, waiter, section, never);
  }();
  if (wait.is_broken_off()) seat.deadlock = wait.take_message();
  return result;
}

[[gnu::noinline]] WaitResult wait_among_owners(Seat& seat, Waiter& waiter, Section& section,
                                               TimePoint deadline) noexcept {
  RoleWait wait{seat, waiter};
  section.unlock();
  search_again(*wait.group);
  if (seat.player.possessions == 0) return waiter.wait(deadline);
  const WaitResult result = wait.wait(deadline);
  if (wait.is_broken_off()) seat.deadlock = wait.take_message();
  return result;
}

}  // namespace troupe::detail
