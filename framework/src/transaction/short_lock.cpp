#include "transaction/short_lock.hpp"

#include <deque>

#include "transaction/fate.hpp"
#include "transaction/lock_wait.hpp"
#include "transaction/settlement.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

bool encloses_caller(const Fate& fate, const PlayerState& player) {
  return &Backstage::data(player.transaction->settlement().id())->ancestor_at(fate.depth) == &fate;
}

// The open transactions that now answer for the blockers.
Fates obstacles(const std::vector<TransactionId>& blockers, const PlayerState& player) {
  Fates fates;
  for (const TransactionId& blocker : blockers) {
    std::shared_ptr<const Fate> fate = Backstage::data(blocker);
    const bool ended = !fate->is_open();
    while (fate && (fate->kind == Fate::Kind::attempt || !fate->is_open())) fate = fate->parent;
    if (fate && !(ended && encloses_caller(*fate, player))) fates.push_back(std::move(fate));
  }
  return fates;
}

}  // namespace

ShortLock::ShortLock(Subatomic& its_object, std::string its_name) noexcept
    : name{std::move(its_name)}, serial{tick()}, object_{&its_object} {}

bool ShortLock::seize(PlayerState& player) noexcept {
  if (std::unique_lock guard{mutex_}; holder_ == nullptr && !put_down_ && told_ == 0) {
    holder_ = &player;
  } else {
    Waiter waiter{player, player.receptive(), "the short-term lock of the object", name};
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

void ShortLock::release(Tell tell) noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{mutex_};
  announce(tell, wakeups);
  pass_on(wakeups);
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

void ShortLock::announce(Tell tell, Wakeups& wakeups) noexcept {
  for (; tell >= Tell::paused_players && !paused_.empty(); ++told_)
    paused_.pop_front()->watch.fire(wakeups);
  if (tell == Tell::nested_guards) guards_.fire_nested(wakeups);
  if (tell == Tell::all_guards) guards_.fire_all(wakeups);
}

void ShortLock::pass_on(Wakeups& wakeups) noexcept {
  --holder_->short_locks;
  const Waiter* next = wakeups.claim_next(waiters_);
  if (next == nullptr && told_ == 0) next = wakeups.claim_next(newcomers_);
  holder_ = next != nullptr ? &next->player() : nullptr;
}

void ShortLock::pause(PlayerState& player, const std::vector<TransactionId>& blockers, Tell tell) {
  const Fates in_the_way = obstacles(blockers, player);
  Pause pause;
  {
    Wakeups wakeups;
    const std::lock_guard guard{mutex_};
    announce(tell, wakeups);
    paused_.push_back(pause);
    pass_on(wakeups);
  }
  try {
    player.checkpoint();
    await_change(player, pause.watch, in_the_way);
  } catch (...) {
    resume(player, pause);
    throw;
  }
  resume(player, pause);
}

void ShortLock::resume(PlayerState& player, Pause& pause) noexcept {
  std::unique_lock guard{mutex_};
  if (paused_.contains(pause)) {
    paused_.erase(pause);
  } else {
    --told_;
  }
  take(player, guard);
}

void ShortLock::await_change(PlayerState& player, Watch& watch, const Fates& blockers) const {
  for (const std::shared_ptr<const Fate>& blocker : blockers) {
    if (blocker->kind == Fate::Kind::run || !encloses_caller(*blocker, player)) continue;
    throw Deadlock{"deadlock: " + player.describe() + " waits for a change to " +
                   describe_object(name) +
                   ", but its own transaction has looked at it and so keeps everyone else out"};
  }
  Waiter waiter{player, player.receptive(), "a change to the object", name};
  const Watch::Attachment attachment{watch, waiter};
  if (!blockers.empty()) {
    std::deque<Access> accesses;
    for (const std::shared_ptr<const Fate>& blocker : blockers) {
      const bool kin = encloses_caller(*blocker, player);
      Access& access = accesses.emplace_back(blocker->presence, player,
                                             kin ? AccessMode::rely : AccessMode::outlast);
      if (LockTable{blocker->presence}.request(access, waiter))
        static_cast<void>(Wakeups{}.claim(waiter));
    }
    return LockWait::await_any(accesses, waiter);
  }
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
