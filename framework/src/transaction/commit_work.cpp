#include "transaction/commit_work.hpp"

#include <algorithm>
#include <iterator>
#include <mutex>

#include "runtime/text.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/errors.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {

using Tell = ShortLock::Tell;

CommitWork::CommitWork(Transaction& transaction, CommitWork* parent, bool restorable)
    : transaction_{transaction},
      parent_{parent},
      status_{std::make_shared<TransactionStatus>(
          parent != nullptr ? PrivateAccess::data(parent->id()) : nullptr,
          restorable ? TransactionStatus::Kind::run : TransactionStatus::Kind::plain, transaction)},
      attempt_{restorable ? std::make_shared<TransactionStatus>(
                                status_, TransactionStatus::Kind::attempt, transaction)
                          : nullptr} {}

TransactionId CommitWork::id() const noexcept {
  return PrivateAccess::make<TransactionId>(attempt_ ? attempt_ : status_);
}

void CommitWork::enlist(ShortLock& lock) {
  const std::lock_guard guard{mutex_};
  objects_.add(lock);
}

// Ancestors first, so that one which has noted it can speak for them.
void CommitWork::note_use(ShortLock& lock) {
  if (has_used(lock)) return;
  if (parent_ != nullptr) parent_->note_use(lock);
  const std::lock_guard guard{mutex_};
  used_.add(lock);
}

bool CommitWork::has_used(const ShortLock& lock) noexcept {
  const std::lock_guard guard{mutex_};
  return used_.contains(lock);
}

void CommitWork::write_to(const std::shared_ptr<StableStorage>& storage) {
  storage->require_writable();
  CommitWork& top = root();
  if (const std::lock_guard guard{top.mutex_}; !top.storage_ || top.storage_ == storage) {
    if (!top.storage_) top.storage_ = storage;
    return;
  }
  throw UsageError{PlayerState::current().describe() +
                   " writes to two stores in one transaction, which could not be all or nothing; "
                   "attach objects that change together to the same store"};
}

void CommitWork::write_at_end(Batch batch) {
  CommitWork& top = root();
  const std::lock_guard guard{top.mutex_};
  for (Write& write : batch) {
    Write& kept = top.at_end_[write.object];
    if (kept.version < write.version) kept = std::move(write);
  }
}

void CommitWork::move_images_to(Batch& batch) {
  batch.reserve(batch.size() + at_end_.size());
  for (auto& [object, image] : std::exchange(at_end_, {})) batch.push_back(std::move(image));
}

std::uint64_t CommitWork::journal(std::uint64_t number, Write erasure,
                                  std::function<void()> if_undone) {
  CommitWork& top = root();
  const std::lock_guard guard{top.mutex_};
  top.at_abort_.push_back(std::move(if_undone));
  top.at_commit_.push_back(std::move(erasure));
  if (top.first_journal_entry_ == 0) top.first_journal_entry_ = number;
  return top.first_journal_entry_;
}

void CommitWork::forbid_commit(std::exception_ptr error) noexcept {
  CommitWork& top = root();
  const std::lock_guard guard{top.mutex_};
  top.refusal_.swap(error);
}

void CommitWork::prepare(Batch batch) {
  if (refusal_) std::rethrow_exception(refusal_);
  seize_all();
  is_prepared_ = true;
  try {
    const TransactionId worker = id();
    for (const auto& [serial, lock] : objects_) {
      if (!lock->binding) continue;
      if (lock->retired()) std::rethrow_exception(destroyed_before_commit(lock->name));
      Records changes;
      lock->binding->save_commit(worker, changes);
      if (PrivateAccess::data(changes).empty()) continue;
      write_to(lock->binding->storage);
      lock->binding->append(std::move(changes), batch);
      changed_.push_back(lock.get());
    }
    if (!batch.empty() || !at_end_.empty() || !at_commit_.empty()) storage_->require_writable();
  } catch (...) {
    cancel();
    throw;
  }
  prepared_ = std::move(batch);
}

void CommitWork::suspend(Prepared label, const StableStorage* expected) try {
  for (const auto& [serial, lock] : objects_) lock->put_down();
  is_suspended_ = true;
  label.writes = prepared_;
  label.writes.insert(label.writes.end(), at_commit_.begin(), at_commit_.end());
  if (label.writes.empty()) return;
  if (storage_.get() != expected) {
    throw UsageError{PlayerState::current().describe() +
                     " writes to a store that its node does not know, and so could not settle "
                     "after a crash; give it in NodeOptions::store"};
  }
  Write record = label.record();
  require_storable(record.record);
  Batch batch;
  move_images_to(batch);  // They are never undone, so they need not wait for the decision.
  batch.push_back(std::move(record));
  prepared_erasure_ = {label.erasure()};
  if (storage_->await(storage_->submit(std::move(batch)))) storage_->require_writable();
} catch (...) {
  cancel();
  throw;
}

void CommitWork::resume() noexcept {
  if (!std::exchange(is_suspended_, false)) return;
  for (const auto& [serial, lock] : objects_) lock->pick_up(PlayerState::current());
}

void CommitWork::cancel() noexcept {
  if (!std::exchange(is_prepared_, false)) return;
  resume();
  if (!prepared_erasure_.empty())
    static_cast<void>(storage_->submit(std::exchange(prepared_erasure_, {})));
  changed_.clear();
  prepared_.clear();
  release_all(Tell::nobody);
}

Committed CommitWork::commit() noexcept {
  if (!is_prepared_) seize_all();
  resume();
  if (attempt_) {
    attempt_->commit();
    call_hooks(attempt_);
  }
  const std::uint64_t timestamp = status_->commit();
  call_hooks(status_);
  if (parent_ != nullptr) {
    // Two false guards must not keep waking each other.
    release_all(transaction_.guard() != nullptr ? Tell::paused_players : Tell::nested_guards);
    pass_up();
    return {};
  }
  until_allocated([this] {
    prepared_.reserve(prepared_.size() + at_end_.size() + at_commit_.size() +
                      prepared_erasure_.size());
  });
  move_images_to(prepared_);
  std::ranges::move(at_commit_, std::back_inserter(prepared_));
  std::ranges::move(prepared_erasure_, std::back_inserter(prepared_));
  const bool writes = !prepared_.empty();
  const StableStorage::Ticket ticket = writes ? storage_->submit(std::move(prepared_)) : 0;
  for (ShortLock* lock : changed_) lock->ticket = ticket;
  release_all(Tell::all_guards);
  return {timestamp, writes ? storage_->await(ticket) : nullptr};
}

void CommitWork::abort() noexcept {
  seize_all();
  undo(true, nullptr);
}

std::size_t CommitWork::discard(const std::shared_ptr<Watch>& watch) noexcept {
  seize_all();
  std::size_t closed = transaction_.depth();
  for (const auto& [serial, lock] : objects_) {
    if (closed > 0) closed = std::min(closed, lock->count_protectors(id()));
  }
  undo(false, watch);
  return closed;
}

void CommitWork::undo(bool bequeath, const std::shared_ptr<Watch>& watch) noexcept {
  if (attempt_) {
    attempt_->abort();
    call_hooks(attempt_);
  }
  status_->abort();
  call_hooks(status_, bequeath);
  if (watch) {
    for (const auto& entry : objects_) until_allocated([&] { entry.second->watch(watch); });
  }
  release_all(Tell::paused_players);
  if (parent_ != nullptr) {
    if (bequeath) pass_up();
  } else if (!at_end_.empty() || first_journal_entry_ != 0) {
    // Newest first, so that nobody can find an older compensation without the newer.
    for (; !at_abort_.empty(); at_abort_.pop_back()) at_abort_.back()();
    // Waits also for the journal to show which compensations have run.
    Batch images;
    until_allocated([&] { move_images_to(images); });
    if (const std::exception_ptr error = storage_->await(storage_->submit(std::move(images))))
      if_memory_allows([&] { log(LogLevel::error, message_of(error)); });
  }
}

void CommitWork::restore() noexcept {
  seize_all();
  attempt_->abort();
  call_hooks(attempt_);
  attempt_ = until_allocated([this] {
    return std::make_shared<TransactionStatus>(status_, TransactionStatus::Kind::attempt,
                                               transaction_);
  });
  release_all(Tell::paused_players);
}

// In a fixed order, and no other holder waits, so this cannot deadlock.
void CommitWork::seize_all() const noexcept {
  PlayerState& player = PlayerState::current();
  for (const auto& [serial, lock] : objects_) lock->acquire(player);
}

void CommitWork::release_all(Tell tell) const noexcept {
  for (const auto& [serial, lock] : objects_) lock->release(tell, transaction_.root());
}

void CommitWork::call_hooks(const std::shared_ptr<TransactionStatus>& status,
                            bool bequeath) const noexcept {
  const auto transaction = PrivateAccess::make<TransactionId>(status);
  const std::optional<TransactionId> heir = bequeath ? transaction.parent() : std::nullopt;
  for (const auto& [serial, lock] : objects_)
    lock->call_hook(!status->has_aborted(), transaction, heir);
  status->announce_end();
}

void CommitWork::pass_up() noexcept {
  const std::lock_guard guard{parent_->mutex_};
  parent_->objects_.take_all_from(objects_);
}

std::exception_ptr destroyed_before_commit(const std::string& name) {
  return std::make_exception_ptr(UsageError{
      "the stored object " + quoted(name) +
      " was destroyed while a transaction was using it, so that transaction cannot commit"});
}

}  // namespace troupe::detail
