#include "transaction/short_lock.hpp"

#include "transaction/transaction.hpp"
#include "transaction/transaction_status.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {

ShortLock::ShortLock(Subatomic& its_object, std::string its_name) noexcept
    : name{std::move(its_name)}, serial{tick()}, object_{&its_object} {}

bool ShortLock::seize(PlayerState& player) noexcept {
  if (std::unique_lock guard{mutex_}; holder_ == nullptr && !put_down_ && !paused_.any_told()) {
    holder_ = &player;
  } else {
    Waiter waiter{player, player.receptive(), "the short-term lock of the object", name};
    const TurnInHand turn{player};
    if (waiter.wait_in(newcomers_, guard) != WaitResult::woken) return false;
  }
  ++player.short_locks;
  return true;
}

void ShortLock::acquire(PlayerState& player) noexcept {
  std::unique_lock guard{mutex_};
  take(player, guard);
}

void ShortLock::take(PlayerState& player, std::unique_lock<SpinLock>& guard) noexcept {
  if (holder_ == nullptr && !put_down_) {
    holder_ = &player;
  } else {
    Waiter waiter{player, signal::none, "the short-term lock of the object", name};
    static_cast<void>(waiter.wait_in(waiters_, guard));
  }
  ++player.short_locks;
}

bool ShortLock::release(Tell tell, const TransactionNode& family) noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{mutex_};
  announce(tell, family, wakeups);
  pass_on(wakeups);
  return paused_.any_asleep();
}

void ShortLock::put_down() noexcept {
  const std::lock_guard guard{mutex_};
  --std::exchange(holder_, nullptr)->short_locks;
  put_down_ = true;
}

void ShortLock::pick_up(PlayerState& player) noexcept {
  const std::lock_guard guard{mutex_};
  ++(holder_ = &player)->short_locks;
  put_down_ = false;
}

void ShortLock::announce(Tell tell, const TransactionNode& family) noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{mutex_};
  announce(tell, family, wakeups);
}

void ShortLock::announce(Tell tell, const TransactionNode& family, Wakeups& wakeups) noexcept {
  if (tell == Tell::nobody) return;
  if (paused_.any_asleep()) {
    changes_resource_.touch(Touch::write);
    changes_.fetch_add(1);
    paused_.tell_of_change(family, wakeups);
  }
  if (tell == Tell::nested_guards) guards_.fire_nested(wakeups);
  if (tell == Tell::all_guards) guards_.fire_all(wakeups);
}

void ShortLock::pass_on(Wakeups& wakeups) noexcept {
  --holder_->short_locks;
  const Waiter* next = wakeups.claim_next(waiters_);
  if (next == nullptr && !paused_.any_told()) next = wakeups.claim_next(newcomers_);
  holder_ = next != nullptr ? &next->player() : nullptr;
}

void ShortLock::tell(PauseRecord& pause, Wakeups& wakeups) noexcept {
  const std::lock_guard guard{mutex_};
  paused_.tell(pause, wakeups);
}

void ShortLock::resume(PauseRecord& pause) noexcept {
  std::unique_lock guard{mutex_};
  paused_.wake_up(pause);
  take(pause.player, guard);
}

const PlayerState* ShortLock::first_player_in_line(const OperationRequest& request) noexcept {
  const std::lock_guard guard{mutex_};
  const PauseRecord* const first = paused_.first_in_line(request);
  return first != nullptr ? &first->player : nullptr;
}

std::uint64_t ShortLock::changes() const noexcept {
  changes_resource_.touch(Touch::read);
  return changes_.load();
}

std::size_t ShortLock::count_protectors(const TransactionId& guard) const noexcept {
  const Subatomic* const object = object_.load();
  const std::optional<TransactionId> protector =
      object != nullptr ? object->ancestor_that_protects(guard) : std::nullopt;
  return protector ? PrivateAccess::data(*protector)->transaction_depth + 1 : 0;
}

void ShortLock::call_hook(bool committed, const TransactionId& transaction,
                          const std::optional<TransactionId>& heir) const noexcept {
  Subatomic* const object = object_.load();
  if (object == nullptr) return;
  if (!committed) return object->on_abort(transaction, heir);
  return heir ? object->on_nested_commit(transaction, *heir) : object->on_commit(transaction);
}

void ShortLock::watch(const std::shared_ptr<Watch>& guard) {
  guard->note_object(name);
  const std::lock_guard lock{mutex_};
  guards_.add(guard);
}

void ShortLock::retire() noexcept {
  if (retired()) return;  // Only the object's destroyer writes that.
  PlayerState& player = until_allocated(PlayerState::current);
  std::unique_lock guard{mutex_};
  const bool held = holder_ == &player;
  guard.unlock();
  if (!held) acquire(player);
  object_.store(nullptr);
  if (held) return;
  Wakeups wakeups;
  const std::lock_guard releasing{mutex_};
  pass_on(wakeups);
}

void dispose_of_leftovers(PlayerState& player) noexcept {
  if (player.leftovers.empty() || player.short_locks > 0) return;
  const Shield shield;
  const bool usual = std::exchange(player.disposing, true);
  std::exchange(player.leftovers, {}).clear();
  player.disposing = usual;
}

}  // namespace troupe::detail
