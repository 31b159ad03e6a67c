#include "transaction/lock_table.hpp"

#include <algorithm>

#include "runtime/spin.hpp"
#include "transaction/watch.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {

bool LockTable::grant_at_once(Access& access) noexcept {
  state_.mutex.lock_to(access.writes() ? Touch::write : Touch::read);
  const std::lock_guard guard{state_.mutex, std::adopt_lock};
  const bool is_free = state_.active.empty() && state_.queue.empty() && grantable(access);
  if (is_free) grant(access);
  return is_free;
}

bool LockTable::request(Access& access, Waiter& waiter) {
  std::unique_lock guard{state_.mutex};
  bool reading_again = false;
  for (const Access& user : state_.active) {
    if (&user.player != &access.player) continue;
    reading_again = !user.conflicts_with(access);
    if (reading_again) continue;
    guard.unlock();
    throw UsageError{access.player.describe() + " uses " + access.object.describe() +
                     " inside its own read or update; use the value passed to the function"};
  }
  Access* const next =
      reading_again || state_.queue.empty() ? state_.queue.front() : place_in_queue(access);
  access.overtakes = next != nullptr;
  if (next == state_.queue.front() && grantable(access)) {
    if (access.overtakes) access.overtakes = !has_lock_for(access);
    grant(access);
    return true;
  }
  access.waiter = &waiter;
  state_.queue.insert_before(next, access);
  return false;
}

// The queue is first come, first served, with one exception. A request passes those that are less
// closely related than it is to a holder, or to a request further ahead: they cannot go on until
// its own family has, so waiting behind them would be a deadlock of the queue's own making.
Access* LockTable::place_in_queue(const Access& access) const noexcept {
  std::size_t closest = 0;
  for (const Hold& hold : state_.holds) {
    closest = std::max(closest, hold.owner->kinship(access.transaction));
  }
  const bool alone = closest == 0 && access.transaction.listener() == nullptr;
  if (alone) return nullptr;  // Outside a run, no relative can be in the queue.
  for (Access& queued : state_.queue) {
    const std::size_t kinship = queued.transaction.kinship(access.transaction);
    if (kinship < closest) return &queued;
    closest = kinship;
  }
  return nullptr;
}

bool LockTable::grantable(const Access& access) const noexcept {
  for (const Access& user : state_.active) {
    if (user.conflicts_with(access)) return false;
  }
  for (const Hold& hold : state_.holds) {
    if (blocks(hold, access)) return false;
    if (hold.written) break;
  }
  return true;
}

Hold* LockTable::find_hold(const Transaction& owner, const Hold* ignored) const noexcept {
  for (Hold& hold : state_.holds) {
    if (hold.owner == &owner) return &hold;
    if (hold.written && &hold != ignored) break;
  }
  return nullptr;
}

bool LockTable::has_lock_for(const Access& access) const noexcept {
  const Hold* const hold = find_hold(access.transaction, nullptr);
  return hold != nullptr && (hold->written || !access.writes());
}

void LockTable::grant(Access& access) noexcept {
  access.hold = find_hold(access.transaction, nullptr);
  if (access.hold == nullptr) {
    access.hold = access.spare.release();
    access.hold->object = &access.object;
    access.hold->owner = &access.transaction;
    state_.holds.push_front(*access.hold);
    access.transaction.adopt(*access.hold);
  }
  access.hold->read |= access.mode != AccessMode::write;
  access.hold->written |= access.writes();
  state_.active.push_back(access);
}

[[gnu::noinline]] void LockTable::serve_queue(Wakeups& wakeups) noexcept {
  while (!state_.queue.empty() && grantable(*state_.queue.front())) {
    Access& access = *state_.queue.pop_front();
    access.is_dormant = true;
    if (wakeups.claim(*std::exchange(access.waiter, nullptr))) grant(access);
  }
}

// Once a run has locked the object, a guard nested in it can no longer hope for an outsider to
// change it. The guard must look again, to find out whether it is now part of a stall.
void LockTable::note_lock(const Transaction& owner, Wakeups& wakeups) const noexcept {
  if (owner.listener() != nullptr && owner.guard() == nullptr)
    state_.watchers->fire_nested(wakeups);
}

void LockTable::withdraw(Access& access) noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{state_.mutex};
  if (std::exchange(access.waiter, nullptr) != nullptr) state_.queue.erase(access);
  serve_queue(wakeups);
}

void LockTable::go_on(Access& access) noexcept {
  const std::lock_guard guard{state_.mutex};
  access.is_dormant = false;
}

void LockTable::restore(const Hold& hold) noexcept {
  SavedValue& saved = *hold.saved;
  if (state_.committed_copy.load(std::memory_order_relaxed) != &saved)
    return hold.object->swap_for_undo(saved);
  {
    const std::lock_guard guard{state_.mutex};
    state_.restoring.store(true, std::memory_order_relaxed);
    state_.committed_copy.store(nullptr, std::memory_order_relaxed);
  }
  // It keeps its worker, where a viewer that cannot yield might otherwise spin for ever.
  for (Backoff backoff; saved.viewers.load(std::memory_order_acquire) != 0;) backoff.pause();
  hold.object->swap_for_undo(saved);
  state_.restoring.store(false, std::memory_order_release);
}

template <class Tell>
void LockTable::unlock_telling_others(const Tell& tell) noexcept {
  if (!state_.watchers && state_.queue.empty()) [[likely]] {
    return state_.mutex.unlock();
  }
  unlock_slowly(tell);
}

template <class Tell>
[[gnu::noinline]] void LockTable::unlock_slowly(Tell tell) noexcept {
  Wakeups wakeups;
  const std::lock_guard guard{state_.mutex, std::adopt_lock};
  if (state_.watchers) tell(wakeups);
  serve_queue(wakeups);
}

void LockTable::finish(Access& access) noexcept {
  state_.mutex.lock();
  state_.active.erase(access);
  unlock_telling_others([this, &access](Wakeups& wakeups) {
    // What a guard writes stays unseen until it opens, and two false ones must not wake each other.
    if (access.writes() && access.transaction.guard() == nullptr)
      state_.watchers->fire_nested(wakeups);
    note_lock(access.transaction, wakeups);
  });
}

void LockTable::release(Hold& hold, bool committed_change) noexcept {
  state_.mutex.lock();
  state_.holds.erase(hold);
  if (committed_change) state_.committed_copy.store(nullptr, std::memory_order_relaxed);
  unlock_telling_others([this, committed_change](Wakeups& wakeups) {
    if (committed_change) state_.watchers->fire_all(wakeups);
  });
  if (committed_change) await_viewers(hold.saved->viewers);
}

bool LockTable::pass_up(Hold& hold, Transaction& parent) noexcept {
  state_.mutex.lock();
  Hold* const inherited = find_hold(parent, &hold);
  if (inherited == nullptr) {
    hold.owner = &parent;
    parent.adopt(hold);
  } else {
    state_.holds.erase(hold);
    inherited->read |= hold.read;
    inherited->written |= hold.written;
    if (hold.saved && !inherited->saved) inherited->saved = std::move(hold.saved);
  }
  unlock_telling_others([this, &parent](Wakeups& wakeups) { note_lock(parent, wakeups); });
  return inherited == nullptr;
}

bool LockTable::leave_read_lock(Hold& hold, Transaction& parent) noexcept {
  state_.mutex.lock();
  Hold* const inherited = find_hold(parent, &hold);
  if (inherited == nullptr) {
    hold.owner = &parent;
    hold.written = false;
    parent.adopt(hold);
  } else {
    state_.holds.erase(hold);
    inherited->read = true;
  }
  unlock_telling_others([this, &parent](Wakeups& wakeups) { note_lock(parent, wakeups); });
  return inherited == nullptr;
}

std::size_t LockTable::watch(const Hold& hold, const std::shared_ptr<Watch>& watch) {
  if (!hold.object->is_part) watch->note_object(hold.object->name());
  const std::lock_guard guard{state_.mutex};
  if (!state_.watchers) state_.watchers = std::make_unique<Watchers>();
  state_.watchers->add(watch);
  if (hold.object->is_part) return hold.owner->depth();
  std::size_t closed = 0;
  for (const Hold& other : state_.holds) {
    if (&other != &hold && other.owner->encloses(*hold.owner))
      closed = std::max(closed, other.owner->depth() + 1);
  }
  return closed;
}

bool LockTable::in_use() const noexcept {
  const std::lock_guard guard{state_.mutex};
  return !state_.holds.empty() || !state_.queue.empty();
}

bool LockTable::drop_holds(DiscardedValues& discarded) noexcept {
  const std::lock_guard guard{state_.mutex};
  state_.committed_copy.store(nullptr, std::memory_order_relaxed);
  bool changed = false;
  while (Hold* const hold = state_.holds.pop_front()) {
    changed |= hold->saved != nullptr;
    discarded.take_from(*hold);
    hold->owner->disown(*hold);
    delete hold;
  }
  return changed;
}

void LockTable::for_each_blocker(const Access& access, const BlockerVisitor& visit) const {
  const std::lock_guard guard{state_.mutex};
  if (access.waiter == nullptr) return;
  visit_holders(access, visit);
  for (const Access& user : state_.active) {
    if (user.conflicts_with(access)) visit({&user.transaction, &user.player});
  }
  visit_those_ahead(access, visit);
}

// A writer that is a stranger to them all waits for every one, so a search needs no second look.
void LockTable::visit_holders(const Access& access, const BlockerVisitor& visit) const {
  std::uint64_t& passed_in = state_.queue.front()->holds_passed_in;
  if (visit.search != 0 && passed_in == visit.search) return;
  bool stranger = true;
  std::size_t left = visit.enough;
  for (const Hold& hold : state_.holds) {
    if (left-- == 0) return;
    stranger = stranger && &hold.owner->root() != &access.transaction.root();
    if (blocks(hold, access)) visit({hold.owner});
    if (hold.written) break;
  }
  if (stranger && access.writes()) passed_in = visit.search;
}

void LockTable::visit_those_ahead(const Access& access, const BlockerVisitor& visit) {
  std::size_t left = visit.enough;
  for (Access* ahead = List<Access>::before(access); ahead != nullptr && left-- > 0;
       ahead = List<Access>::before(*ahead)) {
    if (ahead->conflicts_with(access) && ahead->waiter->undisturbed())
      visit({&ahead->transaction, &ahead->player});
    if (visit.search == 0 || ahead->transaction.kinship(access.transaction) > 0) continue;
    if (ahead->passed_in == visit.search) break;
    if (access.writes()) ahead->passed_in = visit.search;
  }
}

}  // namespace troupe::detail
