#include "transaction/transaction.hpp"

#include <algorithm>
#include <mutex>
#include <optional>
#include <string>

#include "runtime/deadlock_detector.hpp"
#include "transaction/commit_work.hpp"
#include "transaction/lock_table.hpp"
#include "transaction/open_transaction.hpp"
#include "troupe/detail/memory_shortage.hpp"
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

[[noreturn, gnu::noinline]] void refuse_deeper_nesting() {
  constexpr std::size_t limit = TransactionNode::max_depth;
  throw UsageError{PlayerState::current().describe() + " nests transactions " +
                   std::to_string(limit + 1) + " deep; the limit is " + std::to_string(limit)};
}

}  // namespace

[[gnu::noinline]] void DiscardedValues::destroy() noexcept {
  const Shield shield;
  while (first_) first_ = std::move(first_->next_discarded);
}

void Transaction::begin(Transaction* parent, std::uint64_t age, LockWaitListener* listener) {
  const bool nested = parent != nullptr;
  if (nested && parent->depth_ + 1 == max_depth) refuse_deeper_nesting();
  parent_ = parent;
  root_ = nested ? parent->root_ : this;
  depth_ = nested ? parent->depth_ + 1 : 0;
  is_run_ = listener != nullptr;
  listener_ = nested ? parent->listener_ : listener;
  touch(Global::ages);
  // An age is compared with a sibling's, and outside a run a child has none.
  const bool is_only_child = nested && listener_ == nullptr;
  if (age == 0) age = is_only_child ? parent->age_ : birth();
  age_ = age;
  guard_.store(nested ? parent->guard_.load() : nullptr, std::memory_order_relaxed);
  victim_.store(false, std::memory_order_relaxed);
}

// Only a run's has several players. Another is granted a lock while its one player waits for that.
void Transaction::adopt(Hold& hold) noexcept {
  if (!is_run_) return holds_.push_front(hold);
  const std::lock_guard guard{holds_mutex_};
  holds_.push_front(hold);
}

void Transaction::disown(Hold& hold) noexcept {
  const std::lock_guard guard{holds_mutex_};
  holds_.erase(hold);
}

CommitWork& Transaction::commit_work() {
  CommitWork* commit_work = existing_commit_work();
  if (commit_work != nullptr) return *commit_work;
  auto fresh = std::make_unique<CommitWork>(
      *this, parent_ != nullptr ? &parent()->commit_work() : nullptr, is_run_);
  return commit_work_.compare_exchange_strong(commit_work, fresh.get()) ? *fresh.release()
                                                                        : *commit_work;
}

// `release(table, hold, discarded)` returns true if the hold has passed to the parent.
template <class Release>
void Transaction::release_all(const Release& release) noexcept {
  DiscardedValues discarded;  // Until every lock is free, or a destructor might wait for one.
  while (Hold* const hold = holds_.pop_front()) {
    if (release(LockTable{*hold->object}, *hold, discarded)) continue;
    discarded.take_from(*hold);
    delete hold;
  }
  if (existing_commit_work() != nullptr) drop_commit_work();
}

[[gnu::noinline]] void Transaction::drop_commit_work() noexcept {
  delete commit_work_.exchange(nullptr, std::memory_order_relaxed);
  dispose_of_leftovers(PlayerState::current());
}

[[gnu::noinline]] Committed Transaction::commit_with_work() const noexcept {
  return existing_commit_work()->commit();
}

[[gnu::noinline]] void Transaction::prepare() {
  const Shield shield;
  Batch batch;
  for (const Hold& hold : holds_) {
    if (!hold.saved || !hold.object->binding) continue;
    Records image;
    hold.object->binding->save(image);
    hold.object->binding->append(std::move(image), batch);
  }
  existing_commit_work()->prepare(std::move(batch));
}

void Transaction::cancel_prepare() const noexcept { existing_commit_work()->cancel(); }

[[gnu::noinline, gnu::flatten, gnu::hot]] Committed Transaction::commit() noexcept {
  // The timestamp is taken while every lock is held, so conflicting commits are numbered in order.
  Committed committed = existing_commit_work() != nullptr
                            ? commit_with_work()
                            : Committed{parent_ == nullptr ? tick() : 0};
  release_all([this](LockTable table, Hold& hold, DiscardedValues& /*discarded*/) {
    if (parent_ != nullptr) return table.pass_up(hold, *parent());
    table.release(hold, hold.saved != nullptr);
    return false;
  });
  return committed;
}

void Transaction::restore_values() noexcept {
  if (holds_.empty()) return;
  const Shield shield;
  for (const Hold& hold : holds_) {
    if (hold.saved) LockTable{*hold.object}.restore(hold);
  }
}

// What the destructors of discarded values write belongs to the new attempt, with new undo records.
void Transaction::restore() noexcept {
  restore_values();
  DiscardedValues discarded;
  for (Hold& hold : holds_) discarded.take_from(hold);
  if (CommitWork* const commit_work = existing_commit_work()) {
    const Shield shield;
    commit_work->restore();
    dispose_of_leftovers(PlayerState::current());
  }
}

void Transaction::abort() noexcept {
  restore_values();
  if (CommitWork* const commit_work = existing_commit_work()) commit_work->abort();
  release_all([this](LockTable table, Hold& hold, DiscardedValues& discarded) {
    discarded.take_from(hold);
    // What a child read stays protected, because its exception can carry the value out.
    if (parent_ != nullptr && hold.read) return table.leave_read_lock(hold, *parent());
    table.release(hold, false);
    return false;
  });
}

void Transaction::begin_guard(TimePoint deadline, GuardsTurn& turn) noexcept {
  guard_.store(this, std::memory_order_relaxed);
  guard_deadline_ = deadline;
  guard_accesses_ = 0;
  guards_turn_ = &turn;
}

void Transaction::end_guard() noexcept {
  const bool joins_a_family =
      parent_ != nullptr && (!holds_.empty() || existing_commit_work() != nullptr);
  guard_.store(nullptr, joins_a_family ? std::memory_order_seq_cst : std::memory_order_relaxed);
  // Whoever waits for these locks now waits for the whole family, which may close a cycle.
  if (joins_a_family) search_again(root_->waits_in_tree);
}

std::size_t Transaction::discard(const std::shared_ptr<Watch>& watch) noexcept {
  restore_values();
  CommitWork* const commit_work = existing_commit_work();
  std::size_t closed = commit_work != nullptr ? commit_work->discard(watch) : depth_;
  release_all([&](LockTable table, Hold& hold, DiscardedValues& /*discarded*/) {
    if (watch) closed = std::min(closed, until_allocated([&] { return table.watch(hold, watch); }));
    table.release(hold, false);
    return false;
  });
  return closed;
}

ScopedTransaction::ScopedTransaction(PlayerState& player) : player_{player} {
  Transaction* const parent = transaction_of(player);
  transaction_.owner = player.id;
  transaction_.begin(parent,
                     take_inherited_age(player, parent != nullptr ? parent->depth() + 1 : 0));
  player.transaction = &transaction_;
}

ScopedTransaction::~ScopedTransaction() {
  if (open_) abort();
}

[[gnu::noinline]] void ScopedTransaction::abort() noexcept {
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
  while (player.transaction != &scope) transaction_of(player)->handle->abort();
}

[[gnu::flatten, gnu::hot]] void run_atomically(Callback body) {
  ScopedTransaction transaction{PlayerState::current()};
  body();
  transaction.commit();
}

std::unique_ptr<Scope> open_transaction(bool child) {
  class TransactionScope final : public Scope {
   public:
    explicit TransactionScope(bool wanted) {
      if (wanted) own_.emplace(PlayerState::current());
    }
    void finish() override {
      if (own_) own_->commit();
    }

   private:
    std::optional<ScopedTransaction> own_;
  };
  return std::make_unique<TransactionScope>(child || PlayerState::current().transaction == nullptr);
}

}  // namespace troupe::detail

std::uint64_t troupe::last_commit_timestamp() { return detail::PlayerState::current().last_commit; }
