#include "transaction/committed_view.hpp"

#include <mutex>

#include "runtime/spin.hpp"
#include "transaction/lock_table.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/detail/view_lock.hpp"

namespace troupe::detail {
namespace {

// The other is copying or swapping a value. If that is suspended, it may be on this worker.
void let_other_finish(PlayerState& player, Backoff& backoff) noexcept {
  if (player.simulator == nullptr) backoff.pause();
  if (player.fiber == nullptr || player.in_callback) return;
  player.yielding = true;
  player.give_way();
}

// A writer that has waited for its lock takes the mutex again before it does anything, so one that
// is paused keeps no viewer waiting.
bool is_being_saved(const LockState& state) noexcept {
  for (const Access& user : state.active) {
    if (user.writes() && !user.is_dormant) return true;
  }
  return false;
}

}  // namespace

CommittedView::CommittedView(LockState& state) {
  PlayerState& player = PlayerState::current();
  player.allow_preemption();
  for (Backoff backoff;; let_other_finish(player, backoff)) {
    const std::lock_guard guard{state.mutex};
    if (state.restoring.load(std::memory_order_acquire)) continue;
    copy_ = state.committed_copy.load(std::memory_order_acquire);
    if (copy_ == nullptr && is_being_saved(state)) continue;
    viewers_ = copy_ != nullptr ? &copy_->viewers : &state.viewers;
    viewers_->fetch_add(1, std::memory_order_relaxed);
    return;
  }
}

std::unique_lock<std::mutex> ViewLock::to_view() {
  PlayerState::current().allow_preemption();
  resource_.touch(Touch::read);
  return std::unique_lock{mutex_};
}

[[gnu::noinline, gnu::cold]] void await_viewers_slowly(
    const std::atomic<std::uint32_t>& viewers) noexcept {
  PlayerState& player = until_allocated(PlayerState::current);
  for (Backoff backoff; viewers.load(std::memory_order_acquire) != 0;)
    let_other_finish(player, backoff);
}

}  // namespace troupe::detail
