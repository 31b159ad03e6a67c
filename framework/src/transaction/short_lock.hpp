#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "transaction/stable_storage.hpp"
#include "transaction/watch.hpp"
#include "troupe/subatomic.hpp"

namespace troupe::detail {

using Fates = std::vector<std::shared_ptr<const Fate>>;

// The library's side of a Subatomic object. Transactions that used the object keep it alive.
class ShortLock : public std::enable_shared_from_this<ShortLock> {
 public:
  // Whom a release tells that the object may have changed. Each includes those before it.
  enum class Tell : std::uint8_t { nobody, paused_players, nested_guards, all_guards };

  ShortLock(Subatomic& its_object, std::string its_name) noexcept;

  // For a new operation, which comes after every paused player that has been told to look again.
  // Otherwise the loser of a deadlock could be back in the winner's way for ever. Returns false if
  // the player is interrupted first.
  [[nodiscard]] bool seize(PlayerState& player) noexcept;
  void acquire(PlayerState& player) noexcept;
  void release(Tell tell) noexcept;

  // The holder may leave it held by nobody, for any player to pick up later.
  void put_down() noexcept;
  void pick_up(PlayerState& player) noexcept;

  // These four need the lock.
  void pause(PlayerState& player, const std::vector<TransactionId>& blockers, Tell tell);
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
  struct Pause : ListLink<> {
    Watch watch{false};
  };

  void announce(Tell tell, Wakeups& wakeups) noexcept;
  void pass_on(Wakeups& wakeups) noexcept;
  void take(PlayerState& player, std::unique_lock<SpinLock>& guard) noexcept;
  void resume(PlayerState& player, Pause& pause) noexcept;
  void await_change(PlayerState& player, Watch& watch, const Fates& blockers) const;

  Subatomic* object_;
  SpinLock mutex_;
  PlayerState* holder_ = nullptr;
  bool put_down_ = false;
  WaitQueue waiters_;
  WaitQueue newcomers_;
  List<Pause> paused_;
  std::size_t told_ = 0;  // Paused players that are on their way back.
  Watchers guards_;
};

// Destroys what Subatomic::dispose_later has kept for the player.
void dispose_of_leftovers(PlayerState& player) noexcept;

}  // namespace troupe::detail
