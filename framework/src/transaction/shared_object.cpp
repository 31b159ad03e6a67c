#include "troupe/detail/shared_object.hpp"

#include <optional>
#include <utility>

#include "runtime/text.hpp"
#include "transaction/lock_wait.hpp"
#include "transaction/watch.hpp"

namespace troupe::detail {
namespace {

// An access from its grant to its end.
class GrantedAccess {
 public:
  GrantedAccess(const SharedObject& object, PlayerState& player, AccessMode mode)
      : access_{object, player, mode} {
    Waiter waiter{player, player.receptive(), "a lock on the object", object.name()};
    if (!LockTable{object}.request(access_, waiter)) LockWait{access_, waiter}.await();
  }
  ~GrantedAccess() { LockTable{access_.object}.finish(access_); }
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
  Wakeups wakeups;
  if (lock_.watchers) lock_.watchers->fire_all(wakeups);
}

std::string SharedObject::describe() const {
  return name_.empty() ? "an unnamed object" : quoted(name_);
}

void SharedObject::access(AccessMode mode, Callback body) const {
  PlayerState& player = PlayerState::current();
  player.checkpoint();
  within_transaction(player, [&] {
    player.transaction->count_access();
    const GrantedAccess granted{*this, player, mode};
    if (mode != AccessMode::read && !granted.hold().saved) granted.hold().saved = save();
    body();
  });
}

void SharedObject::retire() const noexcept {
  if (!LockTable{*this}.in_use()) return;
  PlayerState& player = PlayerState::current();
  const Shield shield;
  within_transaction(player, [&] {
    const GrantedAccess granted{*this, player, AccessMode::retire};
    LockTable{*this}.orphan_holds();
  });
}

}  // namespace troupe::detail
