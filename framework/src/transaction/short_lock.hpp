#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "transaction/paused_players.hpp"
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

  // For a new operation, which comes after every paused player that has been told to look again.
  // Otherwise the loser of a deadlock could be back in the winner's way for ever. Returns false if
  // the player is interrupted first.
  [[nodiscard]] bool seize(PlayerState& player) noexcept;
  void acquire(PlayerState& player) noexcept;
  // `family` is the root of the holder's transaction. Returns whether any player stays paused.
  bool release(Tell tell, const TransactionNode& family) noexcept;

  // The holder may leave it held by nobody, for any player to pick up later.
  void put_down() noexcept;
  void pick_up(PlayerState& player) noexcept;

  // For a paused player, which is asleep until it is told or gives up, and then takes the lock.
  void tell(PauseRecord& pause, Wakeups& wakeups) noexcept;
  void resume(PauseRecord& pause) noexcept;
  // Null if there is no such line.
  [[nodiscard]] const PlayerState* first_player_in_line(const OperationRequest& request) noexcept;
  // How many times the object may have changed.
  [[nodiscard]] std::uint64_t changes() const noexcept;
  [[nodiscard]] bool retired() const noexcept { return object_.load() == nullptr; }

  // These need the lock.
  [[nodiscard]] const PausedPlayers& paused() const noexcept { return paused_; }
  template <class Change>
  void with_paused(const Change& change) noexcept {
    Wakeups wakeups;
    const std::lock_guard guard{mutex_};
    change(paused_, wakeups);
  }
  void announce(Tell tell, const TransactionNode& family) noexcept;
  // How many of a false guard's ancestors, from the top, keep outsiders from changing what it read.
  [[nodiscard]] std::size_t count_protectors(const TransactionId& guard) const noexcept;
  // `heir` is the parent, unless there is none or this was a false guard.
  void call_hook(bool committed, const TransactionId& transaction,
                 const std::optional<TransactionId>& heir) const noexcept;
  void watch(const std::shared_ptr<Watch>& guard);

  void retire() noexcept;

  const std::string name;
  const std::uint64_t serial;  // The order in which one player takes several.
  std::shared_ptr<const Binding> binding;
  StableStorage::Ticket ticket = 0;  // Of the latest commit to change it. Guarded by the lock.

 private:
  void announce(Tell tell, const TransactionNode& family, Wakeups& wakeups) noexcept;
  void pass_on(Wakeups& wakeups) noexcept;
  void take(PlayerState& player, std::unique_lock<SpinLock>& guard) noexcept;

  std::atomic<Subatomic*> object_;
  std::atomic<std::uint64_t> changes_{0};
  Resource changes_resource_;
  SpinLock mutex_;
  PlayerState* holder_ = nullptr;
  bool put_down_ = false;
  WaitQueue waiters_;
  WaitQueue newcomers_;
  PausedPlayers paused_;
  Watchers guards_;
};

// Destroys what Subatomic::dispose_later has kept for the player.
void dispose_of_leftovers(PlayerState& player) noexcept;

}  // namespace troupe::detail
