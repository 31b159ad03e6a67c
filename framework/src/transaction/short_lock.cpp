#include "transaction/short_lock.hpp"

#include "transaction/fate.hpp"
#include "transaction/lock_wait.hpp"

namespace troupe::detail {
namespace {

// The open transaction that now answers for `blocker`, unless the caller works within it.
const Fate* obstacle(const std::optional<TransactionId>& blocker, const TransactionId& own) {
  const Fate* fate = blocker ? Backstage::data(*blocker).get() : nullptr;
  while (fate != nullptr && (fate->is_attempt || !fate->is_open())) fate = fate->parent.get();
  const bool encloses = fate != nullptr && &Backstage::data(own)->ancestor_at(fate->depth) == fate;
  return encloses ? nullptr : fate;
}

}  // namespace

ShortLock::ShortLock(Subatomic& its_object, std::string its_name) noexcept
    : name{std::move(its_name)}, serial{tick()}, object_{&its_object} {}

bool ShortLock::acquire(PlayerState& player, Signals signals) noexcept {
  if (std::unique_lock guard{mutex_}; holder_ == nullptr) {
    holder_ = &player;
  } else {
    Waiter waiter{player, signals, "the short-term lock of the object", name};
    if (waiter.wait_in(waiters_, guard) != WaitResult::woken) return false;
  }
  ++player.short_locks;
  return true;
}

void ShortLock::release(Tell tell) noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{mutex_};
  --holder_->short_locks;
  if (tell >= Tell::paused_players) paused_.fire_all(wakeups);
  if (tell == Tell::nested_guards) guards_.fire_nested(wakeups);
  if (tell == Tell::all_guards) guards_.fire_all(wakeups);
  const Waiter* const next = wakeups.claim_next(waiters_);
  holder_ = next != nullptr ? &next->player() : nullptr;
}

void ShortLock::pause(PlayerState& player, const std::optional<TransactionId>& blocker, Tell tell) {
  // NOLINTNEXTLINE(bugprone-unchecked-optional-access): only a transaction can seize.
  const Fate* const in_the_way = obstacle(blocker, *TransactionId::current());
  const auto watch = std::make_shared<Watch>(false);
  {
    Wakeups wakeups;
    const std::lock_guard guard{mutex_};
    if (tell >= Tell::paused_players) paused_.fire_all(wakeups);
    if (tell >= Tell::nested_guards) guards_.fire_nested(wakeups);
    paused_.add(watch);
  }
  release(Tell::nobody);
  try {
    player.checkpoint();
    await_change(player, *watch, in_the_way);
  } catch (...) {
    acquire(player);
    throw;
  }
  acquire(player);
}

void ShortLock::await_change(PlayerState& player, Watch& watch, const Fate* blocker) const {
  Waiter waiter{player, player.receptive(), "a change to the object", name};
  std::optional<Access> access;
  if (blocker != nullptr) {
    access.emplace(blocker->presence, player, AccessMode::outlast);
    if (LockTable{blocker->presence}.request(*access, waiter)) return;
  }
  const Watch::Attachment attachment{watch, waiter};
  if (access) return LockWait{*access, waiter}.await();
  const WaitResult result = waiter.wait(player.transaction->lock_deadline());
  if (result == WaitResult::interrupted) player.deliver();
  if (result == WaitResult::timed_out) throw GuardTimedOut{};
}

void ShortLock::call_hook(bool committed, const TransactionId& transaction,
                          const std::optional<TransactionId>& heir) const noexcept {
  if (retired()) return;
  if (!committed) return object_->on_abort(transaction, heir);
  return heir ? object_->on_nested_commit(transaction, *heir) : object_->on_commit(transaction);
}

void ShortLock::watch(const std::shared_ptr<Watch>& guard) {
  const std::lock_guard lock{mutex_};
  guards_.add(guard);
}

void ShortLock::retire() noexcept {
  if (retired()) return;  // Only the object's destroyer writes that.
  PlayerState& player = PlayerState::current();
  std::unique_lock guard{mutex_};
  const bool held = holder_ == &player;
  guard.unlock();
  if (!held) acquire(player);
  object_ = nullptr;
  if (!held) release(Tell::nobody);
}

void dispose_of_leftovers(PlayerState& player) noexcept {
  if (player.leftovers.empty() || player.short_locks > 0) return;
  const Shield shield;
  const bool usual = std::exchange(player.disposing, true);
  std::exchange(player.leftovers, {}).clear();
  player.disposing = usual;
}

}  // namespace troupe::detail
