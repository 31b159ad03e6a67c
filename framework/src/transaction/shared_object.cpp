#include "troupe/detail/shared_object.hpp"

#include <optional>
#include <utility>

#include "runtime/deadlock_detector.hpp"
#include "runtime/text.hpp"
#include "transaction/commit_work.hpp"
#include "transaction/guards_turn.hpp"
#include "transaction/lock_wait.hpp"
#include "transaction/watch.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/errors.hpp"
#include "troupe/transaction.hpp"

namespace troupe::detail {
namespace {

// An access from its grant to its end.
class GrantedAccess {
 public:
  GrantedAccess(const SharedObject& object, PlayerState& player, AccessMode mode)
      : access_{object, player, mode} {
    if (mode != AccessMode::retire) GuardsTurn::await_guards_at(&object, player);
    if (!LockTable{object}.grant_at_once(access_)) await_turn();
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
  [[gnu::noinline]] void await_turn() {
    PlayerState& player = access_.player;
    LockTable table{access_.object};
    Waiter waiter{player, player.receptive(), "a lock on the object", access_.object.name()};
    if (!table.request(access_, waiter)) {
      LockWait{access_, waiter}.await();
      if (waiter.was_interrupted_in_pause()) {
        table.finish(access_);
        player.deliver();
      }
      if (access_.writes()) table.go_on(access_);
    } else if (access_.overtakes) {
      search_again(access_.transaction.root().waits_in_tree);
    }
  }

  Access access_;
};

// An access that uses the value, and so must save it before any change.
class ValueAccess {
 public:
  ValueAccess(const SharedObject& object, PlayerState& player, AccessMode mode)
      : granted_{object, announce(object, player, mode), mode} {
    Hold& hold = granted_.hold();
    if (mode != AccessMode::read && !hold.saved) LockTable{object}.save(hold);
  }

 private:
  static PlayerState& announce(const SharedObject& object, PlayerState& player, AccessMode mode) {
    Transaction& transaction = *transaction_of(player);
    transaction.count_access();
    if (object.binding && mode != AccessMode::read) announce_to_store(object, transaction);
    return player;
  }
  [[gnu::noinline]] static void announce_to_store(const SharedObject& object,
                                                  Transaction& transaction) {
    transaction.commit_work().write_to(object.binding->storage);
  }

  const GrantedAccess granted_;
};

class AccessScope final : public Scope {
 public:
  AccessScope(const SharedObject& object, PlayerState& player, AccessMode mode)
      : transaction_{open_transaction(false)}, access_{std::in_place, object, player, mode} {}

  void finish() override {
    access_.reset();
    transaction_->finish();
  }

 private:
  const std::unique_ptr<Scope> transaction_;
  std::optional<ValueAccess> access_;
};

template <class Body>
[[gnu::noinline, gnu::flatten]] void in_own_transaction(PlayerState& player, Body body) {
  ScopedTransaction own{player};
  body();
  own.commit();
}

template <class Body>
void within_transaction(PlayerState& player, const Body& body) {
  if (player.transaction != nullptr) return body();
  in_own_transaction(player, body);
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
  transaction_of(player)->count_access();
  const GrantedAccess granted{*this, player, mode};
}

[[gnu::flatten, gnu::hot]] void SharedObject::access(AccessMode mode, Callback body) const {
  PlayerState& player = PlayerState::current();
  player.checkpoint();
  within_transaction(player, [&] {
    const ValueAccess access{*this, player, mode};
    body();
  });
}

std::unique_ptr<Scope> SharedObject::open(AccessMode mode) const {
  PlayerState& player = PlayerState::current();
  player.checkpoint();
  return std::make_unique<AccessScope>(*this, player, mode);
}

void SharedObject::retire() const noexcept {
  if (!LockTable{*this}.in_use()) return;
  PlayerState& player = until_allocated(PlayerState::current);
  const Shield shield;
  DiscardedValues discarded;
  within_transaction(player, [&] {
    const auto granted =
        until_allocated([&] { return GrantedAccess{*this, player, AccessMode::retire}; });
    if (!LockTable{*this}.drop_holds(discarded) || !binding) return;
    until_allocated([&] {
      transaction_of(player)->commit_work().forbid_commit(destroyed_before_commit(name_));
    });
  });
}

void run_in_transaction(Callback body) { within_transaction(PlayerState::current(), body); }

}  // namespace troupe::detail
