#include "transaction/transaction_status.hpp"

#include <algorithm>
#include <mutex>

#include "runtime/spin.hpp"
#include "transaction/commit_work.hpp"
#include "troupe/transaction_id.hpp"

namespace troupe {
namespace detail {

TransactionStatus::TransactionStatus(std::shared_ptr<TransactionStatus> its_parent, Kind its_kind,
                                     const TransactionNode& transaction) noexcept
    : parent{std::move(its_parent)},
      depth{parent ? parent->depth + 1 : 0},
      transaction_depth{transaction.depth()},
      serial{tick()},
      kind{its_kind},
      transaction_{&transaction} {
  touch(Global::ages);
}

std::uint64_t TransactionStatus::commit() noexcept {
  resource_.touch(Touch::write);
  touch(Global::ages);
  // Announced first, so that whoever sees it open can count on its timestamp being a later one.
  end_.store(committing);
  const std::uint64_t timestamp = tick();
  end_.store(timestamp);
  return timestamp;
}

void TransactionStatus::abort() noexcept {
  resource_.touch(Touch::write);
  end_.store(aborted);
}

void TransactionStatus::announce_end() noexcept {
  resource_.touch(Touch::write);
  Wakeups wakeups;
  const std::lock_guard guard{mutex_};
  transaction_ = nullptr;
  while (EndListener* const listener = listeners_.pop_front()) listener->transaction_ended(wakeups);
}

void TransactionStatus::listen(EndListener& listener) noexcept {
  resource_.touch(Touch::write);
  Wakeups wakeups;
  const std::lock_guard guard{mutex_};
  if (transaction_ == nullptr) return listener.transaction_ended(wakeups);
  listeners_.push_back(listener);
}

void TransactionStatus::stop_listening(EndListener& listener) noexcept {
  resource_.touch(Touch::read);
  const std::lock_guard guard{mutex_};
  if (listeners_.contains(listener)) listeners_.erase(listener);
}

void TransactionStatus::show_transaction(const BlockerVisitor& visit) const noexcept {
  resource_.touch(Touch::read);
  const std::lock_guard guard{mutex_};
  if (transaction_ != nullptr) visit({transaction_});
}

std::shared_ptr<const TransactionStatus> TransactionStatus::branch_apart(
    const std::shared_ptr<TransactionStatus>& status, const TransactionStatus& other) noexcept {
  const std::shared_ptr<TransactionStatus>* branch = &status;
  for (const TransactionStatus* theirs = &other; (*branch)->parent; branch = &(*branch)->parent) {
    theirs = &theirs->ancestor_at((*branch)->depth - 1);
    if (theirs == (*branch)->parent.get()) break;
  }
  return *branch;
}

std::uint64_t TransactionStatus::end() const noexcept {
  resource_.touch(Touch::read);
  for (Backoff backoff;; backoff.pause()) {
    if (const std::uint64_t end = end_.load(); end != committing) return end;
  }
}

std::uint64_t TransactionStatus::timestamp() const noexcept {
  const std::uint64_t value = end();
  return value == aborted ? 0 : value;
}

const TransactionStatus& TransactionStatus::ancestor_at(std::size_t level) const noexcept {
  const TransactionStatus* ancestor = this;
  while (ancestor->depth > level) ancestor = ancestor->parent.get();
  return *ancestor;
}

}  // namespace detail

using detail::TransactionStatus;

std::optional<TransactionId> TransactionId::current() {
  detail::Transaction* const transaction = transaction_of(detail::PlayerState::current());
  if (transaction == nullptr) return std::nullopt;
  return transaction->commit_work().id();
}

std::optional<TransactionId> TransactionId::parent() const {
  return data_->parent ? std::optional{TransactionId{data_->parent}} : std::nullopt;
}

bool TransactionId::encloses(const TransactionId& other) const noexcept {
  return data_->encloses(*other.data_);
}

bool TransactionId::committed() const noexcept {
  for (const TransactionStatus* status = data_.get(); status != nullptr;
       status = status->parent.get()) {
    if (status->timestamp() == 0) return false;
  }
  return true;
}

bool TransactionId::aborted() const noexcept {
  for (const TransactionStatus* status = data_.get(); status != nullptr;
       status = status->parent.get()) {
    if (status->has_aborted()) return true;
  }
  return false;
}

bool TransactionId::serialized_before(const TransactionId& other) const noexcept {
  if (encloses(other)) return false;
  // Climb until the two are siblings, or one is the other's child.
  const TransactionStatus* mine = data_.get();
  const TransactionStatus* theirs = &other.data_->ancestor_at(mine->depth);
  for (; mine->parent != theirs->parent; mine = mine->parent.get()) {
    if (mine->timestamp() == 0) return false;
    if (mine->parent.get() == other.data_.get()) return true;
    if (theirs->depth == mine->depth) theirs = theirs->parent.get();
  }
  const std::uint64_t own_time = mine->timestamp();
  const std::uint64_t their_time = theirs->timestamp();
  return own_time != 0 && (their_time == 0 || own_time < their_time);
}

std::strong_ordering TransactionId::operator<=>(const TransactionId& other) const noexcept {
  return data_->serial <=> other.data_->serial;
}

}  // namespace troupe
