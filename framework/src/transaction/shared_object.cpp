#include "troupe/detail/shared_object.hpp"

#include <optional>
#include <utility>

#include "runtime/text.hpp"
#include "transaction/lock_wait.hpp"
#include "transaction/settlement.hpp"
#include "transaction/watch.hpp"
#include "troupe/errors.hpp"
#include "troupe/transaction.hpp"

namespace troupe::detail {
namespace {

// An access from its grant to its end.
class GrantedAccess {
 public:
  GrantedAccess(const SharedObject& object, PlayerState& player, AccessMode mode)
      : access_{object, player, mode} {
    Waiter waiter{player, player.receptive(), "a lock on the object", object.name()};
    if (!LockTable{object}.request(access_, waiter)) LockWait{access_, waiter}.await();
    ++player.accesses;
  }
  ~GrantedAccess() {
    --access_.player.accesses;
    LockTable{access_.object}.finish(access_);
  }
  GrantedAccess(const GrantedAccess&) = delete;
  GrantedAccess& operator=(const GrantedAccess&) = delete;

  [[nodiscard]] Hold& hold() const noexcept { return *access_.hold; }

 private:
  Access access_;
};

template <class Body>
void within_transaction(PlayerState& player, const Body& body) {
  if (player.transaction != nullptr) return body();
  ScopedTransaction own{player};
  body();
  own.commit();
}

}  // namespace

SharedObject::SharedObject(std::string name) noexcept : name_{std::move(name)} {}

SharedObject::~SharedObject() {
  // A part of a subatomic object wakes no guard: the whole does, when it has really changed.
  if (!lock_.watchers || PlayerState::current().disposing) return;
  Wakeups wakeups;
  lock_.watchers->fire_all(wakeups);
}

std::string describe_object(const std::string& name) {
  return name.empty() ? "an unnamed object" : quoted(name);
}

std::string SharedObject::describe() const { return describe_object(name_); }

void SharedObject::lock(AccessMode mode) const {
  PlayerState& player = PlayerState::current();
  player.checkpoint();
  if (player.transaction == nullptr) {
    throw UsageError{player.describe() + " locks " + describe() +
                     " outside a transaction, where the lock would end at once; use atomically()"};
  }
  player.transaction->count_access();
  const GrantedAccess granted{*this, player, mode};
}

void SharedObject::access(AccessMode mode, Callback body) const {
  PlayerState& player = PlayerState::current();
  player.checkpoint();
  within_transaction(player, [&] {
    player.transaction->count_access();
    if (binding && mode != AccessMode::read)
      player.transaction->settlement().write_to(binding->storage);
    const GrantedAccess granted{*this, player, mode};
    if (mode != AccessMode::read && !granted.hold().saved) granted.hold().saved = copy_for_undo();
    body();
  });
}

void SharedObject::retire() const noexcept {
  if (!LockTable{*this}.in_use()) return;
  PlayerState& player = PlayerState::current();
  const Shield shield;
  within_transaction(player, [&] {
    const GrantedAccess granted{*this, player, AccessMode::retire};
    if (LockTable{*this}.orphan_holds() && binding) {
      player.transaction->settlement().forbid_commit(destroyed_before_commit(name_));
    }
  });
}

void run_in_transaction(Callback body) { within_transaction(PlayerState::current(), body); }

}  // namespace troupe::detail
