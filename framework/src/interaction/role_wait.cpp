#include "interaction/role_wait.hpp"

#include "runtime/deadlock_detector.hpp"

namespace troupe::detail {
namespace {

bool is_blocked_inside(const RunState& run, const RoleDriver& member) noexcept {
  const RoleDriver& root = member.root;
  const RunState* const helpers = root.participant.helpers();
  return root.sleeper != nullptr && root.lock_wait == nullptr && helpers != nullptr &&
         helpers->depth >= run.depth && root.sleeper->waiter()->undisturbed();
}

// In a cluster the machine may have yet to hear that its role has stopped.
bool can_throw(const RoleDriver& driver) noexcept {
  return driver.participant.root.waits_within != nullptr && !driver.awaits_cue() &&
         driver.run.voter != &driver;
}

class RoleWait final : public TrackedWait {
 public:
  RoleWait(const RoleDriver& driver, Waiter& its_waiter) noexcept
      : TrackedWait{its_waiter, can_throw(driver) ? WayOut::exception : WayOut::closed,
                    driver.run.family->owners_waits},
        driver_{driver} {}

  [[nodiscard]] Needs for_each_blocker(const BlockerVisitor& visit) const noexcept override {
    Family& family = *driver_.run.family;
    family.touch(Touch::write);
    const std::lock_guard guard{family};
    const RunState* const run = driver_.participant.helpers();
    if (driver_.waiter() != &waiter || run == nullptr) return Needs::one;
    // A player on another node might always help.
    if (run->sites.size() > 1) return Needs::one;
    for (const RoleDriver* other : run->local->drivers) {
      if (other != nullptr && !is_blocked_inside(*run, *other) && &other->player != &driver_.player)
        visit({.player = &other->player});
    }
    return Needs::one;
  }

 private:
  const RoleDriver& driver_;
};

class EntryWait final : public TrackedWait {
 public:
  EntryWait(const RoleDriver& driver, Waiter& its_waiter, WayOut its_way_out) noexcept
      : TrackedWait{its_waiter, its_way_out}, driver_{driver} {}

  [[nodiscard]] Needs for_each_blocker(const BlockerVisitor& visit) const noexcept override {
    const LocalRun& run = driver_.run;
    run.family->touch(Touch::write);
    const std::lock_guard guard{*run.family};
    if (driver_.waiter() == nullptr || driver_.seated) return Needs::all;
    if (run.guard_running && run.guard_player != nullptr) visit({.player = run.guard_player});
    if (!run.started) return Needs::all;
    for (const RoleDriver* occupant : run.drivers) {
      if (occupant != nullptr) visit({.player = &occupant->player});
    }
    return Needs::all;
  }

 private:
  const RoleDriver& driver_;
};

}  // namespace

[[gnu::noinline, gnu::cold]] WaitResult wait_for_run_or_guard(
    RoleDriver& driver, Waiter& waiter, FamilyLock& lock, TrackedWait::WayOut way_out) noexcept {
  EntryWait wait{driver, waiter, way_out};
  const bool is_blockage = driver.participant.helpers() != nullptr;
  lock.unlock();
  const WaitResult result = [&] {
    const InWaitGraph tracked{wait};
    if (!is_blockage) return waiter.wait(never);
    lock.lock();
    return wait_among_owners(driver, waiter, lock, never);
  }();
  if (wait.is_broken_off()) driver.deadlock = wait.take_message();
  return result;
}

[[gnu::noinline, gnu::cold]] WaitResult wait_among_owners(RoleDriver& driver, Waiter& waiter,
                                                          FamilyLock& lock,
                                                          TimePoint deadline) noexcept {
  RoleWait wait{driver, waiter};
  lock.unlock();
  search_again(*wait.group);
  if (driver.player.possessions == 0) return waiter.wait(deadline);
  const WaitResult result = wait.wait(deadline);
  if (wait.is_broken_off()) driver.deadlock = wait.take_message();
  return result;
}

}  // namespace troupe::detail
