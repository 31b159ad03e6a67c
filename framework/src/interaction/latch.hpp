#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/inspectable.hpp"
#include "runtime/simulated_switch.hpp"
#include "troupe/detail/signal_core.hpp"
#include "troupe/detail/spin_lock.hpp"
#include "troupe/detail/wait_queue.hpp"

namespace troupe::detail {

class Cluster;
class Engine;
class PlayerState;
class Wakeups;

// The inside of a StopSwitch or a HoldSwitch. Thread-safe. Its lock comes after a family's.
//
// It is set while it has any cause, and clearing it removes the causes that it has by then. So in a
// cluster, news of them may come in any order, and a late reset never clears a trip that it had not
// heard of.
class Latch final : public Inspectable, public SimulatedSwitch {
 public:
  enum class Kind : std::uint8_t { stop, deferring_stop, hold };
  struct Cause {
    std::uint64_t id = 0;
    std::string reason;
  };

  // While it lives, the player is summoned whenever the latch is set or cleared.
  class Follower : public ListLink<> {
   public:
    Follower(const Latch& its_latch, PlayerState& its_player) noexcept;
    ~Follower();
    Follower(const Follower&) = delete;
    Follower& operator=(const Follower&) = delete;

    const Latch& latch;
    PlayerState& player;
  };

  // Throws UsageError for a bad name.
  Latch(std::string its_name, Kind its_kind);

  // For the application. Both bring the runs of this process into line before they return.
  void set(std::string_view reason) noexcept;
  void clear() noexcept;
  // As a signal, so that it can be waited for.
  [[nodiscard]] bool read() const { return signal_.get(); }

  [[nodiscard]] bool is_set() const noexcept {
    resource_.touch(Touch::read);
    return is_set_.load();
  }
  // That of the latest cause, even if it has been cleared since.
  [[nodiscard]] std::string reason() const;
  // As in `the stop switch "door" was tripped: opened`.
  [[nodiscard]] std::string describe_trip() const;

  // Returns false if it is clear already. Otherwise call `forget` once the wait is over.
  [[nodiscard]] bool wake_when_clear(Waiter& waiter) const noexcept;
  void forget(Waiter& waiter) const noexcept;

  // Its runs are to follow the latch, and its cluster is to be told of changes.
  void govern(const std::shared_ptr<Engine>& engine);

  // For a cluster, without its lock. `adopt` returns false for a cause that has been cleared.
  [[nodiscard]] bool adopt(const Cause& cause);
  void drop(std::uint64_t id);
  // The latest that the application has given it in this process, if that still stands. If it has
  // been cleared, other nodes must hear of it all the same, unless it is the one `told`.
  [[nodiscard]] std::optional<Cause> own_cause(std::uint64_t told) const;

  void add_to(Snapshot& snapshot) override;

  [[nodiscard]] std::string_view label() const noexcept override { return name; }
  [[nodiscard]] bool is_hold() const noexcept override { return kind == Kind::hold; }
  [[nodiscard]] bool has_cause() const noexcept override { return is_set(); }
  [[nodiscard]] std::uint64_t press() override;
  void release(std::uint64_t cause) override;

  const std::string name;
  const Kind kind;

 private:
  // These need the lock.
  void show(Wakeups& wakeups) noexcept;
  void bury(std::uint64_t id) noexcept;

  template <class T>
  [[nodiscard]] std::vector<std::shared_ptr<T>> living(
      const std::vector<std::weak_ptr<T>>& list) const noexcept;
  void apply_to_runs(bool has_been_set) const noexcept;
  void tell_clusters() const noexcept;

  mutable UntrackedSpinLock lock_;
  Resource resource_;
  std::uint64_t own_cause_ = 0;  // Or none.
  std::uint64_t latest_shared_cause_ = 0;
  std::vector<std::uint64_t> remote_causes_;
  std::deque<std::uint64_t> buried_;  // The latest that have been cleared.
  std::string own_reason_;
  std::string reason_;
  std::vector<std::weak_ptr<Engine>> engines_;
  std::vector<std::weak_ptr<Cluster>> clusters_;
  mutable WaitQueue awaiting_clear_;
  mutable List<Follower> followers_;
  std::atomic<bool> is_set_{false};
  TypedSignal<bool> signal_;
};

}  // namespace troupe::detail
