#include "interaction/stall.hpp"

#include "interaction/run.hpp"
#include "runtime/text.hpp"
#include "runtime/tracked_wait.hpp"

namespace troupe::detail {
namespace {

bool is_stuck_in(const Run& run, const Blockage& blockage) noexcept {
  if (blockage.waiter == nullptr || !blockage.waiter->undisturbed()) return false;
  return blockage.lock != nullptr ? blockage.lock->blocked_within(run.transaction())
                                  : blockage.run->depth() >= run.depth();
}

bool has_stalled(Run& run) noexcept {
  // Starting at the player that was free last time, a busy run of any size costs one look.
  const std::span<Seat* const> seats = run.seats();
  for (std::size_t looked = 0; looked < seats.size(); ++looked) {
    if (!is_stuck_in(run, seats[run.last_seen_free]->blockage())) return false;
    run.last_seen_free = (run.last_seen_free + 1) % seats.size();
  }
  return true;
}

std::string describe_stall(const Run& run) {
  std::string text;
  for (const Seat* seat : run.seats()) {
    const Blockage& blockage = seat->blockage();
    const std::string what =
        blockage.lock != nullptr ? blockage.lock->describe() : "for " + blockage.waiter->describe();
    append_item(text, blockage.seat->describe() + " waits " + what, "; ");
  }
  return "deadlock: " + text;
}

TrackedWait* youngest_lock_wait(const Run& run) noexcept {
  TrackedWait* youngest = nullptr;
  for (const Seat* seat : run.seats()) {
    TrackedWait* const wait = seat->blockage().lock;
    if (wait == nullptr || wait->way_out == TrackedWait::WayOut::closed) continue;
    if (youngest == nullptr || wait->loses_to(*youngest)) youngest = wait;
  }
  return youngest;
}

void end_stall(Run& run, Effects& effects) {
  std::string message = "deadlock";  // Short enough to need no memory.
  if_memory_allows([&] { message = describe_stall(run); });
  if (TrackedWait* const victim = youngest_lock_wait(run)) {
    victim->fail(std::move(message), run.depth() + 1, effects.wakeups);
    return;
  }
  if (run.is_performing_undisturbed()) {
    run.raise_own(none, node::deadlock, effects, [&] { return message; });
    if (!has_stalled(run)) return;
  }
  // Interruption does not reach these waits, which are shielded, so one of them must throw.
  for (const Seat* seat : run.seats()) {
    const Blockage& blockage = seat->blockage();
    if (!blockage.interior || blockage.lock != nullptr) continue;
    if (effects.wakeups.claim(*blockage.waiter)) blockage.seat->deadlock = std::move(message);
    return;
  }
}

}  // namespace

[[gnu::noinline]] void break_stall(Seat& seat, Effects& effects) noexcept {
  for (const Seat* level = &seat; level != nullptr; level = level->outer) {
    if (level->seated && has_stalled(level->run)) return end_stall(level->run, effects);
  }
}

}  // namespace troupe::detail
