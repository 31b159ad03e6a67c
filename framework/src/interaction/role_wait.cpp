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

// Those of the run or the guard that is ahead of an entrant, and choosers that are to answer.
template <class Visit>
void for_each_player_ahead(const RoleDriver& entrant, const Visit& visit) noexcept {
  const LocalRun& run = entrant.run;
  run.family->touch(Touch::write);
  const std::lock_guard guard{*run.family};
  if (entrant.seated) return;
  if (run.guard_running && run.guard_player != nullptr) visit(*run.guard_player);
  if (run.started) {
    for (const RoleDriver* occupant : run.drivers) {
      if (occupant != nullptr) visit(occupant->player);
    }
  } else if (run.state.phase == RunState::Phase::checking_guards && !run.guard_running) {
    for (const Participant* member : run.state.cast) {
      const RoleDriver* const other = member->driver;
      if (other != nullptr && other->owes_answer() && &other->player != &entrant.player)
        visit(other->player);
    }
  }
}

class EntryWait final : public TrackedWait {
 public:
  EntryWait(std::span<RoleDriver* const> entrants, Waiter& its_waiter, WayOut its_way_out) noexcept
      : TrackedWait{its_waiter, its_way_out}, entrants_{entrants} {}

  // An entry that no player holds up still counts as a way out.
  [[nodiscard]] Needs for_each_blocker(const BlockerVisitor& visit) const noexcept override {
    for (const RoleDriver* entrant : entrants_) {
      visit({});
      for_each_player_ahead(*entrant, [&](const PlayerState& player) {
        visit({.player = &player, .with_previous = true});
      });
    }
    return entrants_.size() == 1 ? Needs::all : Needs::one;
  }

 private:
  const std::span<RoleDriver* const> entrants_;
};

// While it lives, the entrants are woken whenever one of their runs begins to wait for a chooser.
class EntrantsInGraph {
 public:
  explicit EntrantsInGraph(std::span<RoleDriver* const> entrants) noexcept : entrants_{entrants} {
    mark(true);
  }
  ~EntrantsInGraph() { mark(false); }
  EntrantsInGraph(const EntrantsInGraph&) = delete;
  EntrantsInGraph& operator=(const EntrantsInGraph&) = delete;

 private:
  void mark(bool is_in_graph) const noexcept {
    for (RoleDriver* entrant : entrants_) {
      const FamilyLock lock{*entrant->run.family};
      entrant->is_entrant_in_graph = is_in_graph;
      std::size_t& count = entrant->run.entrants_in_graph;
      count = is_in_graph ? count + 1 : count - 1;
    }
  }

  const std::span<RoleDriver* const> entrants_;
};

}  // namespace

[[gnu::noinline, gnu::cold]] WaitResult wait_for_run_or_guard(
    RoleDriver& driver, std::span<RoleDriver* const> entrants, Waiter& waiter, FamilyLock& lock,
    TrackedWait::WayOut way_out) noexcept {
  EntryWait wait{entrants, waiter, way_out};
  const bool is_blockage = driver.participant.helpers() != nullptr;
  lock.unlock();
  const WaitResult result = [&] {
    const EntrantsInGraph marked{entrants};
    const InWaitGraph tracked{wait};
    if (!is_blockage) return waiter.wait(never);
    lock.lock();
    return wait_among_owners(driver, waiter, lock, never);
  }();
  if (wait.is_broken_off()) driver.deadlock = wait.take_message();
  return result;
}

[[gnu::noinline, gnu::cold]] void renew_entrants_waits(const LocalRun& run,
                                                       Effects& effects) noexcept {
  for (const auto& queue : run.state.queues) {
    for (const Participant& entrant : queue) {
      if (entrant.driver != nullptr && entrant.driver->is_entrant_in_graph)
        entrant.driver->wake(effects);
    }
  }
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
