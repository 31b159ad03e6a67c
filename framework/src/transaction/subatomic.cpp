#include "troupe/subatomic.hpp"

#include "runtime/text.hpp"
#include "transaction/settlement.hpp"
#include "transaction/short_lock.hpp"
#include "troupe/errors.hpp"

namespace troupe {
namespace {

using detail::PlayerState;
using detail::ShortLock;

TransactionId begin_operation(ShortLock& lock) {
  PlayerState& player = PlayerState::current();
  player.checkpoint();
  if (player.transaction == nullptr) {
    throw UsageError{player.describe() + " seizes " + detail::describe_object(lock.name) +
                     " outside a transaction; use when(), or call it inside atomically()"};
  }
  player.transaction->count_access();
  detail::Settlement& settlement = player.transaction->settlement();
  settlement.enlist(lock);
  if (!lock.seize(player)) player.deliver();
  return settlement.id();
}

// Two false guards must not keep waking each other.
ShortLock::Tell audience_of_operation(const PlayerState& player) noexcept {
  using enum ShortLock::Tell;
  return player.transaction->guard() != nullptr ? paused_players : nested_guards;
}

}  // namespace

Subatomic::Subatomic(std::string name)
    : lock_{std::make_shared<ShortLock>(*this, std::move(name))} {}

Subatomic::~Subatomic() { retire(); }

void Subatomic::retire() noexcept { lock_->retire(); }

void Subatomic::dispose_later(std::shared_ptr<const void> value) {
  PlayerState::current().leftovers.push_back(std::move(value));
}

const std::string& Subatomic::name() const noexcept { return lock_->name; }

Subatomic::Seizure::Seizure(ShortLock& lock, bool blind)
    : transaction_{begin_operation(lock)}, lock_{&lock}, blind_{blind} {}

void Subatomic::Seizure::pause(const std::vector<TransactionId>& blockers) {
  PlayerState& player = PlayerState::current();
  if (lock_ == nullptr) throw UsageError{player.describe() + " pauses after releasing the object"};
  lock_->pause(
      player, blockers,
      std::exchange(paused_, true) ? ShortLock::Tell::nobody : audience_of_operation(player));
}

void Subatomic::Seizure::wait(const std::vector<TransactionId>& blockers) {
  lock_->pause(PlayerState::current(), blockers, ShortLock::Tell::nobody);
}

void Subatomic::Seizure::release() noexcept {
  if (lock_ == nullptr) return;
  // The transaction keeps the lock alive, and the lock its binding.
  ShortLock& lock = *std::exchange(lock_, nullptr);
  const detail::StableStorage::Ticket seen = blind_ ? 0 : lock.ticket;
  PlayerState& player = PlayerState::current();
  lock.release(audience_of_operation(player));
  if (seen != 0) static_cast<void>(lock.binding->storage->await(seen));
  detail::dispose_of_leftovers(player);
}

}  // namespace troupe
