#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <mutex>
#include <span>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include "runtime/exception_state.hpp"
#include "runtime/parker.hpp"
#include "runtime/reaction.hpp"
#include "troupe/detail/registry_entry.hpp"
#include "troupe/detail/wait_queue.hpp"
#include "troupe/interruption.hpp"
#include "troupe/time.hpp"

namespace troupe::detail {

struct DeviceHooks;
struct KeptResource;
class SignalCore;
class SignalView;
class Simulator;
class Subscription;
class TransactionNode;
class Wakeups;

// The reasons for which a checkpoint throws, one bit each.
using Signals = std::uint64_t;

namespace signal {
inline constexpr Signals none = 0;
inline constexpr Signals alert = 1;
inline constexpr Signals lost = 2;  // The player's runtime is being destroyed.

inline constexpr Signals forbidden = 4;  // No checkpoint is allowed here.
// A compensation has passed its deadline, or is cut short. Only the player itself sends these two,
// so they can share a bit.
inline constexpr Signals overdue = forbidden;

// The next bits each stand for the interruption of the run at one depth of nesting.
inline constexpr std::size_t max_depth = 60;
[[nodiscard]] constexpr Signals run_at(std::size_t depth) { return Signals{8} << depth; }

// An asynchronous play is cancelled. Only a player that has yet to start its run listens to it.
inline constexpr Signals called_off = run_at(max_depth);
inline constexpr Signals any_run = called_off - run_at(0);
}  // namespace signal

// What a HoldSwitch means for a player at the moment.
enum class HoldEffect : std::uint8_t {
  goes_on,
  clock_stopped,  // Its role is paused, but it must still serve a run that is nested there.
  standstill,
};

// How far its runtime has got with Runtime::drain.
enum class Drain : std::uint8_t { not_begun, no_new_runs, stop_runs };

// What the runtime knows about the innermost role that a player is in.
class Enclosure {
 public:
  Enclosure(const Enclosure&) = delete;
  Enclosure& operator=(const Enclosure&) = delete;

  // Names the interaction, run, stage and role.
  [[nodiscard]] virtual std::string describe() const = 0;

  // Called on the player once its `alarm` has passed, or it has been summoned. Must move the alarm
  // past `time`.
  virtual void ring(TimePoint time) noexcept = 0;

  // Called on a `holdable` player. Pauses its devices or lets them go on, whichever is due.
  [[nodiscard]] virtual HoldEffect heed_hold() noexcept = 0;

  // False in a guard, an assertion or a compensation.
  [[nodiscard]] virtual bool in_role() const noexcept = 0;

 protected:
  Enclosure() = default;
  ~Enclosure() = default;
};

// How a spawned player ended. Guarded by `lock`.
struct Completion {
  UntrackedSpinLock lock;
  StepMark end;
  Resource resource;  // Only a join with a limit can come out otherwise for being early.
  bool ended = false;
  bool joined = false;
  std::exception_ptr error;
  WaitQueue joiners;
};

// One fiber or thread. Only the player itself touches a member, unless a comment says otherwise.
class PlayerState : public std::enable_shared_from_this<PlayerState>, public ListLink<> {
 public:
  PlayerState(std::string player_name, Fiber* own_fiber, Simulator* own_simulator) noexcept;
  ~PlayerState();
  PlayerState(const PlayerState&) = delete;
  PlayerState& operator=(const PlayerState&) = delete;

  [[nodiscard]] static PlayerState& current() {
    return running != nullptr ? *running : adopt_thread();
  }

  // The player on this thread; null until a thread first needs one. Workers keep it up to date.
  static inline constinit thread_local PlayerState* running = nullptr;

  // Lets a simulation run someone else here, as a real scheduler might. It comes before every
  // action that another player could observe.
  void allow_preemption() const noexcept {
    if (simulator != nullptr && !in_callback) [[unlikely]] {
      give_way();
    }
  }
  void give_way() const noexcept;

  [[gnu::always_inline]] void checkpoint() {
    if (short_locks > 0) [[unlikely]] {
      refuse_to_wait();
    }
    allow_preemption();
    check_alarm();
    if (holdable) [[unlikely]] {
      sit_out_hold();
    }
    if (due() != signal::none) [[unlikely]] {
      deliver();
    }
    if (simulator != nullptr) [[unlikely]] {
      pass_simulated_checkpoint();
    }
  }
  // May throw a fault that the simulation injects.
  void pass_simulated_checkpoint();

  void check_alarm() noexcept {
    if (alarm != never || summoned_.load()) ring_if_due();
  }

  // Returns when the player is not at a standstill, and says whether it was.
  bool sit_out_hold() noexcept;

  // The signals that a checkpoint would throw for, were they sent.
  [[nodiscard]] Signals receptive() const noexcept {
    return uncaught() > uncaught_at_entry ? signal::none : unshielded;
  }
  [[nodiscard]] int uncaught() const noexcept { return static_cast<int>(exceptions->uncaught); }

  // The signals that a checkpoint must throw for.
  [[nodiscard]] Signals due() const noexcept {
    const Signals signals = pending();
    return (signals & unshielded) == signal::none ? signal::none : signals & receptive();
  }

  // Throws what is due. Inlined, because every frame that an exception passes has a price.
  [[noreturn, gnu::always_inline]] void deliver() {
    require_may_wait();
    if (due() != signal::alert) throw Interrupted{};
    clear(signal::alert);
    throw Alerted{};
  }

  // For a player whose run has started. Returns true if it must stop that run, because it was
  // called off too late to leave the queue.
  [[nodiscard]] bool end_cancellable_entry() noexcept {
    if ((unshielded & signal::called_off) == signal::none) [[likely]] {
      return false;
    }
    unshielded &= ~signal::called_off;
    return (pending() & signal::called_off) != signal::none;
  }

  void require_may_wait() const {
    if (in_callback || short_locks > 0) [[unlikely]] {
      refuse_to_wait();
    }
  }

  // Stops `source`, and so runs the application's callbacks on this player. They may belong to a
  // role that is about to destroy them, or lock what this player holds, so they must not wait.
  void run_stop_callbacks(std::stop_source& source) noexcept;

  // Anyone who keeps the player alive may call these five.
  [[nodiscard]] Signals pending() const noexcept {
    signals_resource.touch(Touch::read);
    return pending_.load();
  }
  // Without waking the player.
  void post(Signals signals) noexcept {
    signals_resource.touch(Touch::write);
    pending_.fetch_or(signals);
  }
  void send(Signals signals, Wakeups& wakeups) noexcept;
  // Has it ring its enclosure at its next checkpoint, or in its current wait, which goes on.
  void summon(Wakeups& wakeups) noexcept;
  // Returns those of them that were pending.
  Signals clear(Signals signals) noexcept {
    signals_resource.touch(Touch::write);
    return pending_.fetch_and(~signals) & signals;
  }

  // For whoever is about to wake the player: it joins any reaction that the waker is in.
  void draw_into_reaction() noexcept {
    if (running != nullptr && running->reaction != nullptr) [[unlikely]] {
      running->reaction->invite(*this);
    }
  }
  // For a player that has been woken.
  void accept_invitation() noexcept {
    if (invitation.load(std::memory_order_relaxed) != nullptr) [[unlikely]] {
      Reaction::accept_invitation(*this);
    }
  }

  // For the player itself.
  [[nodiscard]] bool has_on_its_stack(const void* object) noexcept;

  // The player's role if it has one, or else its name.
  [[nodiscard]] std::string describe() const;

  // Anyone may use these.
  const std::string name;
  Fiber* const fiber;          // Null for a thread. Dangles once the player has ended.
  Simulator* const simulator;  // Null outside a simulation.
  Parker parker;
  const std::uint64_t id;
  Resource signals_resource;
  Resource wait_resource;
  Completion completion;

  // They belong to whoever must resume the player: from another thread, and from its own worker.
  std::array<PlayerState*, 2> next_to_resume{};
  // From an interruption until its handler starts, a fiber goes ahead of the others on its worker.
  std::atomic<bool> urgent{false};

  std::atomic<Drain> drain{Drain::not_begun};
  std::atomic<bool> in_play{false};

  std::atomic<Reaction*> invitation{nullptr};  // Whoever wakes the player may set it.
  std::atomic<bool> takes_invitations{true};   // Until it ends.

  // For snapshots. A thread shows its wait only while it is parked, and cannot go on while another
  // holds the mutex. A fiber's is read by its worker.
  RegistryEntry listing;
  std::mutex shown_wait_mutex;
  std::atomic<const Waiter*> shown_wait{nullptr};

  // Guarded by the lock of a SignalUpdate.
  List<SignalCore> driven_outputs;
  Subscription* signal_wait = nullptr;  // That of the `wait_until` in which it is waiting.

  Reaction* reaction = nullptr;
  SignalView* signal_view = nullptr;
  const ExceptionState* exceptions = nullptr;  // That of the player's thread.
  Signals unshielded = signal::alert | signal::lost;
  int uncaught_at_entry = 0;  // A role that a destructor plays is not itself unwinding.
  TimePoint alarm = never;    // The earliest deadline among the player's stages.
  Enclosure* enclosure = nullptr;
  Enclosure* helps = nullptr;  // The offer whose guard it evaluates, if it is a chooser's helper.

  bool holdable = false;  // It is in a run that has a HoldSwitch, or has an UndoPause.
  bool has_paused_devices = false;
  bool has_turn_in_hand = false;
  TimePoint paused_since = never;
  std::chrono::nanoseconds earlier_pauses{0};
  List<DeviceHooks> device_hooks;  // Oldest first, like the next.
  List<KeptResource> kept_resources;
  PausableDeadline undo_deadline{never};  // Of the compensation that it runs.

  bool in_callback = false;
  bool in_device_hook = false;
  bool in_compensation = false;
  std::uint32_t shields = 0;  // That it has raised, since the start of its compensation if in one.
  bool in_driver = false;
  bool is_internal = false;  // It is Troupe's own, so a simulation throws nothing at it.
  bool yielding = false;     // Tells a simulation that the player asked for others to run.
  const Waiter* waiting_in = nullptr;
  const TimePoint* recent_time = &never;  // A fiber's worker keeps one.
  std::stop_token runtime_closing;
  void* cancellation = nullptr;  // Of its thread, put off until it has left its run.

  // The mutexes and operations that it holds, or more. Others may be waiting for it to let go.
  std::size_t possessions = 0;
  const PlayerState* acts_for = nullptr;  // The caller, while it makes a call for a BlockingPool.

  TransactionNode* transaction = nullptr;
  std::uint64_t last_commit = 0;
  std::size_t accesses = 0;     // Calls of `read` or `update` that it is inside.
  std::size_t short_locks = 0;  // While it has seized a subatomic object, it may not wait.
  std::vector<std::shared_ptr<const void>> leftovers;
  bool disposing = false;                 // Of those.
  bool has_unnested_transaction = false;  // Of a database: multiversion or read-only.
  struct {
    std::uint64_t age = 0;
    std::size_t depth = 0;
  } deadlock_victim;  // The player's last transaction, if a deadlock undid it.

 private:
  static PlayerState& adopt_thread();
  [[noreturn]] void refuse_to_wait() const;
  void ring_if_due() noexcept;

  std::atomic<Signals> pending_{signal::none};
  std::atomic<bool> summoned_{false};
  std::span<const std::byte> stack_;  // Found when it is first needed.
};

// For a wait after which others cannot go on until the player has. While this lives, a hold pauses
// the player's devices, but does not bring it to a standstill.
class TurnInHand {
 public:
  explicit TurnInHand(PlayerState& player) noexcept
      : player_{player}, before_{std::exchange(player.has_turn_in_hand, true)} {}
  ~TurnInHand() { player_.has_turn_in_hand = before_; }
  TurnInHand(const TurnInHand&) = delete;
  TurnInHand& operator=(const TurnInHand&) = delete;

 private:
  PlayerState& player_;
  const bool before_;
};

// While it lives, a checkpoint or a wait of the player's throws UsageError.
class WaitingBan {
 public:
  explicit WaitingBan(PlayerState& player) noexcept;
  ~WaitingBan();
  WaitingBan(const WaitingBan&) = delete;
  WaitingBan& operator=(const WaitingBan&) = delete;

 private:
  PlayerState& player_;
  const bool nested_;
  const bool was_pending_;
  const Signals unshielded_;
  const int uncaught_at_entry_;
};

}  // namespace troupe::detail
