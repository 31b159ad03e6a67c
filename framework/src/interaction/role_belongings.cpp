// What a role leaves with its run: compensations and resources; see RoleDriver.

#include <algorithm>

#include "interaction/latch.hpp"
#include "interaction/role_driver.hpp"
#include "interaction/run_switches.hpp"

namespace troupe::detail {
namespace {

// The most roles that a run in a cluster can have.
constexpr std::uint64_t numbers_per_tick = 64;

}  // namespace

// Two nodes may each add one before they hear of the other's, so there the role is part of its
// number.
void RoleDriver::add_compensation(std::unique_ptr<Task> task, bool may_be_repeated) {
  player.allow_preemption();
  auto compensation = std::make_unique<Compensation>();
  compensation->task = std::move(task);
  compensation->may_be_repeated = may_be_repeated;
  Family& family = *run.family;
  FamilyLock lock{family};
  for (const LocalRun* nested = &run; nested->parent != nullptr; nested = nested->parent) {
    for (const std::shared_ptr<Latch>& stop : nested->script.stops) {
      if (defers_compensations_of(*stop, run)) compensation->deferring_switches.push_back(stop);
    }
  }
  const std::uint64_t newest =
      std::max(run.state.family->newest_compensation, family.newest_own_compensation);
  const std::uint64_t number =
      family.cluster == nullptr ? newest + 1
                                : (newest / numbers_per_tick + 1) * numbers_per_tick + root.role();
  run.post(move::AddCompensation{&participant, number}, lock);
  family.newest_own_compensation = number;
  compensation->number = number;
  root.compensations_.push_back(*compensation.release());
  lock.unlock();
  report.of_compensation(Event::Kind::undo_registered, number);
}

RoleDriver::Compensation* RoleDriver::find_compensation(std::uint64_t number) const noexcept {
  Compensation* found = root.compensations_.back();
  while (found != nullptr && found->number != number) found = List<Compensation>::before(*found);
  return found;
}

const Latch* RoleDriver::switch_deferring(std::uint64_t number) const noexcept {
  const Compensation* const compensation = find_compensation(number);
  if (compensation == nullptr) return nullptr;
  const auto tripped = std::ranges::find_if(compensation->deferring_switches, &Latch::is_set);
  return tripped != compensation->deferring_switches.end() ? tripped->get() : nullptr;
}

std::unique_ptr<RoleDriver::Compensation> RoleDriver::take_compensation(
    std::uint64_t number) noexcept {
  Compensation* const found = find_compensation(number);
  if (found != nullptr) root.compensations_.erase(*found);
  return std::unique_ptr<Compensation>{found};
}

void RoleDriver::put_back(std::unique_ptr<Compensation> compensation) noexcept {
  root.compensations_.push_back(*compensation.release());
}

[[gnu::noinline]] void RoleDriver::discard_compensations() noexcept {
  while (Compensation* const newest = compensations_.back()) {
    compensations_.erase(*newest);
    delete newest;
  }
}

void RoleDriver::keep(std::unique_ptr<KeptResource> resource) const noexcept {
  const KeptResource* const newest = player.kept_resources.back();
  const std::size_t number = newest != nullptr ? newest->number + 1 : 1;
  resource->number = number;
  resource->depth = run.state.depth;
  player.kept_resources.push_back(*resource.release());
  report.of_numbered(Event::Kind::resource_kept, number);
}

// Those of a nested run whose work has passed to the enclosing one go with it.
[[gnu::noinline]] void RoleDriver::release_resources() noexcept {
  const bool has_committed = !result.ending || result.ending->verdict == Verdict::recovered;
  const bool passes_up = outer != nullptr && (has_committed || result.is_undone_later);
  const Shield shield;
  for (KeptResource* resource = player.kept_resources.back();
       resource != nullptr && resource->depth == run.state.depth;) {
    KeptResource* const older = List<KeptResource>::before(*resource);
    if (passes_up) {
      --resource->depth;
    } else {
      report.of_numbered(Event::Kind::resource_released, resource->number);
      player.kept_resources.erase(*resource);
      delete resource;
    }
    resource = older;
  }
}

}  // namespace troupe::detail
