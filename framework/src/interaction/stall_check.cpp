#include "interaction/stall_check.hpp"

#include <algorithm>

#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

bool is_stuck_in(const LocalRun& run, const RoleDriver& member) noexcept {
  const RoleDriver& root = member.root;
  if (const TrackedWait* const lock = root.lock_wait)
    return lock->waiter.undisturbed() && lock->blocked_within(run.transaction);
  return root.sleeper != nullptr && root.sleeper->waiter()->undisturbed();
}

bool are_all_stuck(const LocalRun& run) noexcept {
  const auto is_over = [](const TrackedWait* wait) { return !wait->waiter.undisturbed(); };
  if (std::ranges::any_of(run.family->helpers_lock_waits, is_over)) return false;
  return std::ranges::all_of(run.drivers, [&](const RoleDriver* member) {
    return member == nullptr || is_stuck_in(run, *member);
  });
}

std::string describe_waits(const LocalRun& run) {
  std::string text;
  for (const RoleDriver* member : run.drivers) {
    if (member == nullptr) continue;
    const RoleDriver& root = member->root;
    const std::string what = root.lock_wait != nullptr
                                 ? root.lock_wait->describe()
                                 : "for " + root.sleeper->waiter()->describe();
    append_item(text, root.sleeper->describe() + " waits " + what, "; ");
  }
  return text;
}

std::optional<Participant*> youngest_lock_waiter(const LocalRun& run) noexcept {
  const RoleDriver* youngest = nullptr;
  for (const RoleDriver* member : run.drivers) {
    const TrackedWait* const wait = member != nullptr ? member->root.lock_wait : nullptr;
    if (wait == nullptr || wait->way_out == TrackedWait::WayOut::closed) continue;
    if (youngest == nullptr || wait->loses_to(*youngest->root.lock_wait)) youngest = member;
  }
  if (youngest == nullptr) return std::nullopt;
  return &youngest->participant;
}

// Returns false if there is nothing new to report.
bool report_innermost_stall(RoleDriver& driver, Effects& effects) noexcept {
  for (RoleDriver* level = &driver; level != nullptr; level = level->outer) {
    LocalRun& run = level->run;
    if (!level->seated || !looks_stalled(run.state) || !are_all_stuck(run)) continue;
    const std::uint64_t progress = run.state.family->progress;
    if (std::exchange(run.stall_reported_at, progress) == progress) return false;
    move::Stalled stalled{&level->participant, progress, {}, youngest_lock_waiter(run), now()};
    if_memory_allows([&] { stalled.description = describe_waits(run); });
    run.post(stalled, effects);
    return true;
  }
  return false;
}

}  // namespace

// The machine's first remedy is to interrupt the stage, which does not reach waits that are
// shielded.
[[gnu::noinline]] void check_for_stall(RoleDriver& driver, Effects& effects) noexcept {
  if (report_innermost_stall(driver, effects)) report_innermost_stall(driver, effects);
}

[[gnu::noinline]] void break_off_wait(const Participant& victim, Effects& effects) noexcept {
  if (victim.driver == nullptr) return;
  RoleDriver& root = victim.driver->root;
  std::string message = "deadlock";  // Short enough to need no memory.
  if_memory_allows([&] { message = victim.run.stall_description; });
  if (root.lock_wait != nullptr)
    return root.lock_wait->fail(std::move(message), victim.run.depth + 1, effects.wakeups);
  RoleDriver* const sleeper = root.sleeper;
  if (sleeper == nullptr || sleeper->awaits_cue() || !effects.wakeups.claim(*sleeper->waiter()))
    return;
  sleeper->deadlock = std::move(message);
}

}  // namespace troupe::detail
