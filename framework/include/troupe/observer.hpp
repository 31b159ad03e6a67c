#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "troupe/outline.hpp"
#include "troupe/time.hpp"

namespace troupe {

namespace detail {
class ObserverRegistry;
}

// One step of an interaction. Its strings last only as long as the call that delivers it.
struct Event {
  enum class Kind : std::uint8_t {
    enrolled,          // A player queued for a role.
    withdrawn,         // It left without a run; `detail` says why.
    run_started,       // Every role was filled and the guard was true.
    stage_started,     // The body, or a handler.
    role_started,      // Followed by exactly one of the next three.
    role_finished,     //
    role_interrupted,  //
    role_raised,       // With `exception`, and its message in `detail`.
    raised,            // The same, for what no role's body threw, such as a deadline. For a trip,
                       // `number` is the switch's place in the outline, counted from 1.
    abandoned,         // No handler may run: a player is lost, or the enclosing stage interrupted.
    asserted,          // The stage's assertions held.
    resolved,          // With `exception`.
    undo_registered,   // A role registered the compensation `number`.
    compensated,       // One ran; if it threw, with `exception` and `detail`.
    rolled_back,       // The shared objects were restored.
    run_ended,         // `detail` is "normal", "recovered", "aborted", "failed", "unknown".
    left,              // A player left the run, with the same `detail`; or "lost" with its node.
    role_paused,       // By the HoldSwitch that `detail` names.
    role_resumed,      // Its pause is over, even if a fault ended it.
    decided,           // A handler's roles have: `detail` is "retry", "finish" or "give_up".
    deferred,          // The run's compensations wait for the StopSwitch that `detail` names. With
                       // none, a nested run leaves them and its effects to the enclosing one.
    asked,     // A role has put the question `number`, which `detail` gives, to an Operator.
    answered,  // With the choice in `detail`.
    offered,   // In place of `enrolled`, for each offer of a play_any. `number` is its place in the
               // list, counted from 1. Followed by one of the next two, with the same number.
    offer_dropped,      // `detail` says why, unless it is because another is played.
    chosen,             // After all the others are dropped. The run may have started already.
    resource_kept,      // By Act::keep. `number` counts those that the player now has.
    resource_released,  // With the same number, between `run_ended` and `left`.
  };

  Kind kind = Kind::enrolled;
  TimePoint time;
  const Outline* interaction = nullptr;  // Never null. Keep it with shared_from_this.
  std::string_view key;
  std::uint64_t run = 0;     // Unique among all interactions; 0 before there is a run.
  std::uint64_t parent = 0;  // The enclosing run, or 0.
  std::size_t stage = 0;     // A place in the outline's stages.
  std::string_view role;     // Empty in events of the whole run, like the next two.
  std::string_view player;
  std::uint64_t player_id = 0;
  std::string_view exception;
  std::string_view detail;
  std::uint64_t number = 0;

  // In a cluster, each node reports the whole of a run in which it has a player.
  std::string_view node = {};         // The player's; or the reporting one, for the whole run.
  std::string_view cluster_run = {};  // The run's name on every node.
  bool remote = false;  // The player is on another node; `time` is when this one heard.
};

// One phase of an operation of a Synchronizer. Its views last only as long as the call.
struct OperationEvent {
  enum class Kind : std::uint8_t {
    requested,  // Followed by one of the next two.
    withdrawn,
    serviced,  // Followed by one of the next two.
    completed,
    abandoned,
  };

  Kind kind = Kind::requested;
  // Its place among the synchronizer's observed events, which may be delivered in another order.
  std::uint64_t sequence = 0;
  std::string_view synchronizer;
  std::string_view operation_class;
  std::uint64_t operation = 0;  // Counts the synchronizer's requests, from 1.
  std::span<const std::int64_t> arguments;
};

// Receives events on the player that caused them, so from several threads at once. A cause is
// always delivered before its effects, except that `raised` comes when the stage is resolved, with
// the time at which it happened. An observer must not wait, or use interactions or shared objects.
class Observer {
 public:
  Observer() = default;
  virtual ~Observer() = default;
  Observer(const Observer&) = delete;
  Observer& operator=(const Observer&) = delete;

  virtual void on_event(const Event& /*event*/) noexcept {}
  virtual void on_operation(const OperationEvent& /*event*/) noexcept {}
};

// While it lives, `observer` follows every top-level run that starts, whole and to its end, and
// every synchronizer. One made inside a simulation sees only that simulation, and one made outside
// sees none.
class [[nodiscard]] Observation {
 public:
  [[nodiscard]] explicit Observation(std::shared_ptr<Observer> observer);
  ~Observation();
  Observation(const Observation&) = delete;
  Observation& operator=(const Observation&) = delete;

 private:
  detail::ObserverRegistry& registry_;
  std::shared_ptr<Observer> observer_;
};

// The enumerator's name.
[[nodiscard]] std::string_view to_string(Event::Kind kind) noexcept;

}  // namespace troupe
