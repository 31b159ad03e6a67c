#pragma once

#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <type_traits>
#include <utility>

#include "troupe/channel.hpp"
#include "troupe/decision.hpp"
#include "troupe/detail/kept_resource.hpp"
#include "troupe/detail/task.hpp"
#include "troupe/resolution.hpp"
#include "troupe/retry.hpp"

namespace troupe {

namespace detail {
class JournalledTask;
class RoleDriver;
}  // namespace detail

template <class... Arguments>
class NamedCompensation;

// Bounds a compensation.
struct UndoOptions {
  // For each attempt. From then on its checkpoints throw, and it counts as having thrown Timeout.
  Duration deadline = Duration::forever();
  // Runs it again if it throws. Only what the last attempt throws counts. It also lets one that a
  // StopSwitch has cut short begin again after the reset.
  std::optional<Retry> retry = std::nullopt;
};

// A role's handle on its run. Only the role's own player may use it, and only until `play` returns;
// another player gets UsageError.
class Act {
 public:
  Act(const Act&) = delete;
  Act& operator=(const Act&) = delete;
  ~Act() = default;

  // Checkpoint. Waits while the channel is full.
  template <class T>
  void send(const Channel<T>& channel, std::type_identity_t<T> value) {
    put(detail::PrivateAccess::id(channel),
        std::make_unique<detail::MessageOf<T>>(std::move(value)));
  }

  // Checkpoint. Waits while the channel is empty. One that throws takes nothing.
  template <class T>
  T receive(const Channel<T>& channel) {
    std::unique_ptr<detail::Message> message = take(detail::PrivateAccess::id(channel));
    try {
      return std::move(static_cast<detail::MessageOf<T>&>(*message).value);
    } catch (...) {
      put_back(detail::PrivateAccess::id(channel), std::move(message));
      throw;
    }
  }

  // Registers a compensation; call it before sending the command that it reverses. Not a
  // checkpoint.
  //
  // If the run is undone, `compensation` runs on this player, and only its deadline or a StopSwitch
  // that defers compensations interrupts it. By then the body has been left, and so may `play` if
  // the run was nested, so it must not refer to the body's variables or to this Act. It has the
  // form void(), or void(Act&) to be given that of the run being undone.
  template <class Compensation>
  void on_undo(Compensation compensation) {
    add_compensation(task_for(std::move(compensation)), nullptr);
  }
  // Throws UsageError for bad options.
  template <class Compensation>
    requires std::is_invocable_v<Compensation&> || std::is_invocable_v<Compensation&, Act&>
  void on_undo(Compensation compensation, const UndoOptions& options) {
    add_compensation(task_for(std::move(compensation)), &options);
  }

  // The same for a compensation that must survive a crash. Returns once its name and arguments are
  // durable in its store. If that fails it throws StorageError, and the command must not be sent.
  template <class... Arguments>
  void on_undo(const NamedCompensation<Arguments...>& compensation,
               const std::type_identity_t<Arguments>&... arguments) {
    journal(compensation.with(arguments...), nullptr);
  }
  // The options are not stored, so they do not apply after a restart.
  template <class... Arguments>
  void on_undo(const UndoOptions& options, const NamedCompensation<Arguments...>& compensation,
               const std::type_identity_t<Arguments>&... arguments) {
    journal(compensation.with(arguments...), &options);
  }

  // Takes something that its destructor releases, such as a lock or a synchronizer's operation. The
  // player destroys it after the run's compensations and outcome; if a nested run commits, after
  // those of the enclosing one. It lasts through retries. Not a checkpoint.
  template <class Resource>
  Resource& keep(Resource resource) {
    auto kept = std::make_unique<detail::KeptResourceOf<Resource>>(std::move(resource));
    Resource& value = kept->value;
    add_resource(std::move(kept));
    return value;
  }

  // Says what is to follow this handler, unless something is raised in it. Without a decision, one
  // that has a Retry retries, and any other finishes. Throws UsageError outside a handler, and for
  // `retry` in one that has no Retry. Not a checkpoint.
  void decide(Decision decision);

  // For code that reaches no checkpoint: stop is requested when this stage is interrupted, Shield
  // or no Shield. Its callbacks run on whoever interrupts the stage, which for a deadline may be a
  // thread that all runs share. They may only signal: a checkpoint or a Mutex::lock in one throws
  // UsageError.
  [[nodiscard]] std::stop_token stop_token();

  // The faults that led to this stage. Throws UsageError in the first attempt at the body.
  [[nodiscard]] const Resolution& cause() const;

  // 1, plus the number of times that the body has been retried.
  [[nodiscard]] unsigned attempt() const;

  // The key passed to `play`; empty if there was none.
  [[nodiscard]] const std::string& key() const;

 private:
  friend struct detail::PrivateAccess;
  using ChannelId = std::shared_ptr<const detail::ChannelId>;

  explicit Act(detail::RoleDriver& driver) noexcept : driver_{driver} {}
  void put(const ChannelId& channel, std::unique_ptr<detail::Message> message);
  [[nodiscard]] std::unique_ptr<detail::Message> take(const ChannelId& channel);
  void put_back(const ChannelId& channel, std::unique_ptr<detail::Message> message) noexcept;
  template <class Compensation>
  [[nodiscard]] static std::unique_ptr<detail::Task> task_for(Compensation compensation) {
    if constexpr (std::is_invocable_v<Compensation&>) {
      return detail::make_task(std::move(compensation));
    } else {
      static_assert(std::is_invocable_v<Compensation&, Act&>,
                    "a compensation has the form void() or void(troupe::Act&)");
      return detail::make_task([own = std::move(compensation)]() mutable { own(innermost()); });
    }
  }
  // `options` may be null.
  void add_compensation(std::unique_ptr<detail::Task> compensation, const UndoOptions* options);
  void journal(std::unique_ptr<detail::JournalledTask> compensation, const UndoOptions* options);
  void add_resource(std::unique_ptr<detail::KeptResource> resource);
  [[nodiscard]] detail::RoleDriver& own_driver() const;
  [[nodiscard]] static Act& innermost();

  detail::RoleDriver& driver_;
};

}  // namespace troupe
