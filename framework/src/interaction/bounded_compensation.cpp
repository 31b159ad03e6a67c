#include "interaction/bounded_compensation.hpp"

#include <algorithm>
#include <utility>

#include "interaction/retries.hpp"
#include "interaction/role_driver.hpp"
#include "interaction/undo_pause.hpp"
#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
namespace {

// While it lives, the player's checkpoints throw once `deadline` has passed.
class UndoAlarm {
 public:
  UndoAlarm(PlayerState& player, const PausableDeadline& deadline) noexcept
      : player_{player}, unshielded_{std::exchange(player.unshielded, signal::overdue)} {
    player_.undo_deadline = deadline;
    player_.alarm = std::min(player_.alarm, deadline.get());
  }
  ~UndoAlarm() {
    player_.undo_deadline = PausableDeadline{never};
    player_.clear(signal::overdue);
    player_.unshielded = unshielded_;
  }
  UndoAlarm(const UndoAlarm&) = delete;
  UndoAlarm& operator=(const UndoAlarm&) = delete;

 private:
  PlayerState& player_;
  const Signals unshielded_;
};

class BoundedCompensation final : public Task {
 public:
  BoundedCompensation(const UndoOptions& options, std::unique_ptr<Task> task) noexcept
      : options_{options}, task_{std::move(task)} {}

  void run() override {
    const unsigned retries = options_.retry ? options_.retry->times : 0;
    for (unsigned retry = 1;; ++retry) {
      try {
        return attempt();
      } catch (...) {
        const std::exception_ptr error = std::current_exception();  // Null for a cancelled thread.
        if (!error || !options_.retry || retry > retries || is_cut_short()) throw;
        log(LogLevel::warning, "a compensation will be tried again: " + message_of(error));
        if (!wait_for_next_attempt(pause_before(*options_.retry, retry))) throw;
      }
    }
  }

 private:
  void attempt() {
    const PausableDeadline deadline{deadline_after(options_.deadline)};
    try {
      const UndoAlarm alarm{PlayerState::current(), deadline};
      task_->run();
    } catch (const Interrupted&) {
      if (now() < deadline.get()) throw;
    }
    if (deadline.get() != never && now() >= deadline.get())
      throw Timeout{"the compensation ran past its deadline of " + to_text(options_.deadline)};
  }

  [[nodiscard]] static bool is_cut_short() noexcept {
    const UndoPause* const pause = RoleDriver::of(PlayerState::current())->undo_pause;
    return pause != nullptr && pause->has_cut_short();
  }

  // Returns false if it is cut short. Unlike a sleep, it is no place for a simulation to inject a
  // fault.
  [[nodiscard]] static bool wait_for_next_attempt(Duration pause) noexcept {
    PlayerState& player = PlayerState::current();
    Waiter waiter{player, player.receptive(), "its next attempt"};
    return waiter.wait(deadline_after(pause)) == WaitResult::timed_out;
  }

  const UndoOptions options_;
  const std::unique_ptr<Task> task_;
};

}  // namespace

std::unique_ptr<Task> bound_by(const UndoOptions& options, std::unique_ptr<Task> task,
                               const RoleDriver& owner) {
  const auto describe = [&] { return owner.describe() + ": a compensation"; };
  if (options.deadline == Duration{})
    throw UsageError{describe() + " has a deadline of zero, which it could never meet"};
  if (options.retry) require_sound(*options.retry, describe);
  return std::make_unique<BoundedCompensation>(options, std::move(task));
}

}  // namespace troupe::detail
