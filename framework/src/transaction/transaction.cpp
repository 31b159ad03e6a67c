#include "transaction/transaction.hpp"

#include <algorithm>
#include <mutex>
#include <string>

#include "transaction/deadlock_detector.hpp"
#include "transaction/lock_table.hpp"
#include "transaction/open_transaction.hpp"
#include "transaction/settlement.hpp"
#include "troupe/errors.hpp"
#include "troupe/transaction.hpp"

namespace troupe::detail {
namespace {

// Ages only choose a deadlock's victim, so they come from a clock that workers need not share.
std::uint64_t birth() noexcept {
  if (const PlayerState* const self = PlayerState::running;
      self != nullptr && self->simulator != nullptr)
    return tick();
#ifdef __x86_64__
  return __builtin_ia32_rdtsc();
#else
  return static_cast<std::uint64_t>(std::chrono::steady_clock::now().time_since_epoch().count());
#endif
}

// Holds that are no longer in any list, kept until every lock is free: destroying a saved value
// runs user code, which must not find itself waiting for the transaction that is ending.
class Discarded {
 public:
  Discarded() noexcept = default;
  ~Discarded() {
    if (first_ == nullptr) return;
    const Shield shield;
    while (first_ != nullptr) delete std::exchange(first_, first_->next_of_owner);
  }
  Discarded(const Discarded&) = delete;
  Discarded& operator=(const Discarded&) = delete;

  void add(Hold& hold) noexcept { hold.next_of_owner = std::exchange(first_, &hold); }

 private:
  Hold* first_ = nullptr;
};

}  // namespace

void Transaction::begin(Transaction* parent, std::uint64_t age, LockWaitListener* listener) {
  const bool nested = parent != nullptr;
  if (nested && parent->depth_ + 1 == max_depth) {
    throw UsageError{PlayerState::current().describe() + " nests transactions " +
                     std::to_string(max_depth + 1) + " deep; the limit is " +
                     std::to_string(max_depth)};
  }
  parent_ = parent;
  root_ = nested ? parent->root_ : this;
  depth_ = nested ? parent->depth_ + 1 : 0;
  touch(Global::ages);
  age_ = age != 0 ? age : birth();
  is_run_ = listener != nullptr;
  listener_ = nested ? parent->listener_ : listener;
  guard_.store(nested ? parent->guard_.load() : nullptr, std::memory_order_relaxed);
  victim_.store(false, std::memory_order_relaxed);
}

void Transaction::adopt(Hold& hold) noexcept {
  const std::lock_guard guard{holds_mutex_};
  hold.next_of_owner = std::exchange(holds_, &hold);
}

Settlement& Transaction::settlement() {
  Settlement* settlement = existing_settlement();
  if (settlement != nullptr) return *settlement;
  auto fresh = std::make_unique<Settlement>(
      *this, parent_ != nullptr ? &parent_->settlement() : nullptr, is_run_);
  return settlement_.compare_exchange_strong(settlement, fresh.get()) ? *fresh.release()
                                                                      : *settlement;
}

// `release(table, hold)` returns true if the hold has passed to the parent.
template <class Release>
void Transaction::release_all(const Release& release) noexcept {
  Discarded discarded;
  while (holds_ != nullptr) {
    Hold& hold = *std::exchange(holds_, holds_->next_of_owner);
    if (hold.object == nullptr || !release(LockTable{*hold.object}, hold)) discarded.add(hold);
  }
  if (const Settlement* const settlement = existing_settlement()) {
    settlement_.store(nullptr, std::memory_order_relaxed);
    delete settlement;
    dispose_of_leftovers(PlayerState::current());
  }
}

void Transaction::prepare() {
  const Shield shield;
  Batch batch;
  for (const Hold* hold = holds_; hold != nullptr; hold = hold->next_of_owner) {
    if (hold->object == nullptr || !hold->saved || !hold->object->binding) continue;
    Records image;
    hold->object->binding->save(image);
    hold->object->binding->append(std::move(image), batch);
  }
  existing_settlement()->prepare(std::move(batch));
}

void Transaction::cancel_prepare() const noexcept { existing_settlement()->cancel(); }

Committed Transaction::commit() noexcept {
  Settlement* const settlement = existing_settlement();
  // The timestamp is taken while every lock is held, so conflicting commits are numbered in order.
  Committed committed =
      settlement != nullptr ? settlement->commit() : Committed{parent_ == nullptr ? tick() : 0};
  release_all([this](LockTable table, Hold& hold) {
    if (parent_ != nullptr) return table.pass_up(hold, *parent_);
    table.release(hold, hold.saved != nullptr);
    return false;
  });
  return committed;
}

void Transaction::restore_values() noexcept {
  if (holds_ == nullptr) return;
  const Shield shield;
  for (const Hold* hold = holds_; hold != nullptr; hold = hold->next_of_owner) {
    if (hold->object != nullptr && hold->saved) hold->object->swap_for_undo(*hold->saved);
  }
}

void Transaction::restore() noexcept {
  restore_values();
  const Shield shield;
  for (Hold* hold = holds_; hold != nullptr; hold = hold->next_of_owner) hold->saved.reset();
  if (Settlement* const settlement = existing_settlement()) {
    settlement->restore();
    dispose_of_leftovers(PlayerState::current());
  }
}

void Transaction::abort() noexcept {
  restore_values();
  if (Settlement* const settlement = existing_settlement()) settlement->abort();
  release_all([this](LockTable table, Hold& hold) {
    // What a child read stays protected, because its exception can carry the value out.
    if (parent_ != nullptr && hold.read) {
      table.leave_read_lock(hold, *parent_);
    } else {
      table.release(hold, false);
    }
    return false;
  });
}

void Transaction::begin_guard(TimePoint deadline) noexcept {
  guard_.store(this, std::memory_order_relaxed);
  guard_deadline_ = deadline;
  guard_accesses_ = 0;
}

void Transaction::end_guard() noexcept {
  const bool joins_a_family = parent_ != nullptr && holds_ != nullptr;
  guard_.store(nullptr, joins_a_family ? std::memory_order_seq_cst : std::memory_order_relaxed);
  // Whoever waits for these locks now waits for the whole family, which may close a cycle.
  if (joins_a_family) search_again(*root_);
}

bool Transaction::discard(const std::shared_ptr<Watch>& watch) noexcept {
  restore_values();
  Settlement* const settlement = existing_settlement();
  bool open_to_outsiders = settlement != nullptr && settlement->discard(watch);
  release_all([&](LockTable table, Hold& hold) {
    if (watch) open_to_outsiders |= table.watch(hold, watch);
    table.release(hold, false);
    return false;
  });
  return open_to_outsiders;
}

const Transaction& Transaction::ancestor_at(std::size_t depth) const noexcept {
  if (depth == 0) return *root_;
  const Transaction* ancestor = this;
  while (ancestor->depth_ > depth) ancestor = ancestor->parent_;
  return *ancestor;
}

bool Transaction::encloses(const Transaction& other) const noexcept {
  return root_ == other.root_ && &other.ancestor_at(depth_) == this;
}

std::size_t Transaction::kinship(const Transaction& other) const noexcept {
  if (root_ != other.root_) return 0;
  const Transaction* mine = &ancestor_at(other.depth_);
  for (const Transaction* theirs = &other.ancestor_at(depth_); mine != theirs;
       theirs = theirs->parent_) {
    mine = mine->parent_;
  }
  return mine->depth_ + 1;
}

// Compares the two where their lines part, so that a child is as old as its parent to an outsider.
bool Transaction::younger_than(const Transaction& other) const noexcept {
  const std::size_t shared = kinship(other);
  if (shared > std::min(depth_, other.depth_)) return depth_ > other.depth_;
  return ancestor_at(shared).age_ > other.ancestor_at(shared).age_;
}

void Transaction::mark_victim(std::size_t spared) noexcept {
  for (Transaction* loser = this; loser != nullptr && loser->depth_ >= spared;
       loser = loser->parent_) {
    loser->victim_.store(true, std::memory_order_relaxed);
  }
}

ScopedTransaction::ScopedTransaction(PlayerState& player) : player_{player} {
  Transaction* const parent = player.transaction;
  transaction_.begin(parent,
                     take_inherited_age(player, parent != nullptr ? parent->depth() + 1 : 0));
  player.transaction = &transaction_;
}

ScopedTransaction::~ScopedTransaction() {
  if (!open_) return;
  return_to(player_, transaction_);
  player_.allow_preemption();
  player_.transaction = transaction_.parent();
  transaction_.abort();
  if (transaction_.is_victim())
    player_.deadlock_victim = {transaction_.age(), transaction_.depth()};
}

void ScopedTransaction::commit() {
  return_to(player_, transaction_);
  player_.allow_preemption();
  if (transaction_.must_prepare()) transaction_.prepare();
  open_ = false;
  player_.transaction = transaction_.parent();
  const Committed committed = transaction_.commit();
  if (committed.timestamp != 0) player_.last_commit = committed.timestamp;
  if (committed.unknown) std::rethrow_exception(committed.unknown);
}

[[gnu::noinline]] void abort_strays(PlayerState& player, const Transaction& scope) noexcept {
  while (player.transaction != &scope) player.transaction->handle->abort();
}

void run_atomically(Callback body) {
  ScopedTransaction transaction{PlayerState::current()};
  body();
  transaction.commit();
}

}  // namespace troupe::detail

std::uint64_t troupe::last_commit_timestamp() { return detail::PlayerState::current().last_commit; }
