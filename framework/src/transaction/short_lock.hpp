#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "transaction/stable_storage.hpp"
#include "transaction/watch.hpp"
#include "troupe/subatomic.hpp"

namespace troupe::detail {

// The library's side of a Subatomic object. Transactions that used the object keep it alive.
class ShortLock : public std::enable_shared_from_this<ShortLock> {
 public:
  // Whom a release tells that the object may have changed. Each includes those before it.
  enum class Tell : std::uint8_t { nobody, paused_players, nested_guards, all_guards };

  ShortLock(Subatomic& its_object, std::string its_name) noexcept;

  // First come, first served. Returns false if one of `signals` came first.
  [[nodiscard]] bool acquire(PlayerState& player, Signals signals) noexcept;
  void acquire(PlayerState& player) noexcept { static_cast<void>(acquire(player, signal::none)); }
  void release(Tell tell) noexcept;

  // These four need the lock.
  void pause(PlayerState& player, const std::optional<TransactionId>& blocker, Tell tell);
  // `heir` is the parent, unless there is none or this was a false guard.
  void call_hook(bool committed, const TransactionId& transaction,
                 const std::optional<TransactionId>& heir) const noexcept;
  void watch(const std::shared_ptr<Watch>& guard);
  [[nodiscard]] bool retired() const noexcept { return object_ == nullptr; }

  void retire() noexcept;

  const std::string name;
  const std::uint64_t serial;  // The order in which one player takes several.
  std::shared_ptr<const Binding> binding;
  StableStorage::Ticket ticket = 0;  // Of the latest commit to change it. Guarded by the lock.

 private:
  void await_change(PlayerState& player, Watch& watch, const Fate* blocker) const;

  Subatomic* object_;
  SpinLock mutex_;
  PlayerState* holder_ = nullptr;
  WaitQueue waiters_;
  Watchers paused_;
  Watchers guards_;
};

// Destroys what Subatomic::dispose_later has kept for the player.
void dispose_of_leftovers(PlayerState& player) noexcept;

}  // namespace troupe::detail
