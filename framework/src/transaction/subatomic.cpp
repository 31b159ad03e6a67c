#include "troupe/subatomic.hpp"

#include "runtime/deadlock_detector.hpp"
#include "runtime/text.hpp"
#include "transaction/commit_work.hpp"
#include "transaction/guards_turn.hpp"
#include "transaction/pause.hpp"
#include "transaction/short_lock.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/errors.hpp"

namespace troupe {
namespace {

using detail::PlayerState;
using detail::ShortLock;

TransactionId begin_operation(ShortLock& lock) {
  PlayerState& player = PlayerState::current();
  player.checkpoint();
  detail::Transaction* const transaction = transaction_of(player);
  if (transaction == nullptr) {
    throw UsageError{player.describe() + " seizes " + detail::describe_object(lock.name) +
                     " outside a transaction; use when(), or call it inside atomically()"};
  }
  transaction->count_access();
  detail::GuardsTurn::await_guards_at(&lock, player);
  detail::CommitWork& commit_work = transaction->commit_work();
  commit_work.enlist(lock);
  if (!lock.seize(player)) player.deliver();
  return commit_work.id();
}

void note_use(ShortLock& lock) {
  transaction_of(PlayerState::current())->commit_work().note_use(lock);
}

// Two false guards must not keep waking each other.
ShortLock::Tell observers_of_operation(const PlayerState& player) noexcept {
  using enum ShortLock::Tell;
  return player.transaction->guard() != nullptr ? paused_players : nested_guards;
}

}  // namespace

Subatomic::Subatomic(std::string name)
    : lock_{std::make_shared<ShortLock>(*this, std::move(name))} {}

Subatomic::~Subatomic() { retire(); }

void Subatomic::retire() noexcept { lock_->retire(); }

// NOLINTNEXTLINE(performance-unnecessary-value-param): it is moved, in the lambda.
void Subatomic::dispose_later(std::shared_ptr<const void> value) {
  detail::until_allocated([&] { PlayerState::current().leftovers.push_back(std::move(value)); });
}

const std::string& Subatomic::name() const noexcept { return lock_->name; }

Subatomic::Seizure::Seizure(const std::shared_ptr<ShortLock>& lock,
                            const detail::OperationRequest& request)
    : transaction_{begin_operation(*lock)}, lock_{lock}, request_{request} {}

// It delegates, so that the destructor lets go of the lock if the wait for its turn throws.
Subatomic::Seizure::Seizure(const std::shared_ptr<ShortLock>& lock,
                            const detail::OperationRequest& request, bool uses_at_once)
    : Seizure{lock, request} {
  if (lock_->paused().may_delay(request_)) own_pause().await_turn();
  if (uses_at_once) note_use(*lock_);
}

Subatomic::Seizure::~Seizure() { release(); }

detail::Pause& Subatomic::Seizure::own_pause() {
  if (!pause_) pause_ = std::make_unique<detail::Pause>(*lock_, transaction_, request_);
  return *pause_;
}

void Subatomic::Seizure::pause(const std::vector<TransactionId>& blockers) {
  const PlayerState& player = PlayerState::current();
  if (!lock_) throw UsageError{player.describe() + " pauses after releasing the object"};
  const ShortLock::Tell tell =
      std::exchange(paused_, true) ? ShortLock::Tell::nobody : observers_of_operation(player);
  own_pause().await_change({true, blockers}, tell);
}

bool Subatomic::Seizure::passes(detail::Hindrance hindrance) {
  if (!hindrance.stands) {
    note_use(*lock_);
    return true;
  }
  own_pause().await_change(std::move(hindrance), ShortLock::Tell::nobody);
  return false;
}

void Subatomic::Seizure::release() noexcept {
  if (!lock_) return;
  const std::shared_ptr<ShortLock> lock = std::move(lock_);
  const detail::StableStorage::Ticket seen = request_.blind ? 0 : lock->ticket;
  PlayerState& player = PlayerState::current();
  detail::TransactionNode& family = player.transaction->root();
  pause_.reset();
  // Those that are paused may now be waiting for this transaction too.
  if (lock->release(observers_of_operation(player), family)) search_again(family.waits_in_tree);
  if (seen != 0) static_cast<void>(lock->binding->storage->await(seen));
  detail::dispose_of_leftovers(player);
}

}  // namespace troupe
