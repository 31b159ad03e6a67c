#include "interaction/undo_pause.hpp"

#include <algorithm>
#include <utility>

#include "interaction/role_pause.hpp"
#include "interaction/run_switches.hpp"
#include "io/signal_update.hpp"
#include "troupe/hold_switch.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
namespace {

// An enclosing role may drive a motor until it has unwound.
bool is_needed_by_stop(RunState& run) noexcept {
  const RunState* const stopped = stop_held_up_by(run);
  if (stopped == nullptr) return false;
  return stopped != &run || run.plan.stops[run.protocol.tripped()].handler != none;
}

}  // namespace

UndoPause::UndoPause(RoleDriver& driver, const RoleDriver::Compensation& compensation) noexcept
    : driver_{driver},
      player_{driver.player},
      was_holdable_{player_.holdable},
      was_unshielded_{player_.unshielded} {
  const auto follow = [this](const Latch& latch) {
    until_allocated([&] { followers_.emplace_back(latch, player_); });
  };
  for (const std::shared_ptr<const Latch>& latch : compensation.deferring_switches) follow(*latch);
  {
    const FamilyLock lock{*driver.run.family, Touch::read};
    for (const LocalRun* level = &driver.run; level != nullptr; level = level->parent) {
      for (const std::shared_ptr<Latch>& latch : level->script.stops) {
        if (defers_compensations_of(*latch, driver.run)) follow(*latch);
      }
    }
  }
  if (followers_.empty()) return;
  driver_.undo_pause = this;
  player_.holdable = true;
  player_.unshielded |= signal::overdue;
}

UndoPause::~UndoPause() {
  if (followers_.empty()) return;
  start_clock();
  if (has_paused_devices_) leave_devices_paused(driver_);
  if (cut_short_by_ != nullptr) player_.clear(signal::overdue);
  player_.unshielded = was_unshielded_;
  player_.holdable = was_holdable_;
  driver_.undo_pause = nullptr;
}

HoldEffect UndoPause::heed() noexcept {
  if (player_.in_callback) return HoldEffect::goes_on;
  // A hold never pauses a compensation, but may have paused a role that encloses it.
  if (was_holdable_ && !has_paused_devices_) static_cast<void>(pause_if_held(driver_));
  player_.signals_resource.touch(Touch::read);
  const Latch* const tripped = tripped_switch();
  const bool is_exposed = (player_.receptive() & signal::overdue) != signal::none;
  if (tripped != nullptr && is_exposed && cut_short_by_ == nullptr) {
    pause_devices();
    stop_clock(*tripped);
    if (may_wait_for_reset())
      return player_.has_turn_in_hand ? HoldEffect::clock_stopped : HoldEffect::standstill;
    cut_short_by_ = tripped;
  }
  start_clock();
  if (cut_short_by_ != nullptr) {
    player_.post(signal::overdue);
  } else if (tripped == nullptr && has_paused_devices_) {
    resume_devices();
  }
  return HoldEffect::goes_on;
}

const Latch* UndoPause::tripped_switch() const noexcept {
  const auto is_tripped = [](const Latch::Follower& follower) { return follower.latch.is_set(); };
  const auto found = std::ranges::find_if(followers_, is_tripped);
  return found != followers_.end() ? &found->latch : nullptr;
}

// As the run's deferrer, it is summoned whenever the answer may have changed.
bool UndoPause::may_wait_for_reset() noexcept {
  LocalRun& run = driver_.run;
  FamilyLock lock{*run.family};
  driver_.notice_loss(lock);
  run.deferrer = &driver_;
  return !is_needed_by_stop(run.state) && !has_lost_player(run);
}

void UndoPause::stop_clock(const Latch& latch) noexcept {
  if (std::exchange(has_stopped_clock_, true)) return;
  player_.paused_since = now();
  driver_.report.of_run(Event::Kind::deferred, {}, latch.name);
}

void UndoPause::start_clock() noexcept {
  if (!std::exchange(has_stopped_clock_, false)) return;
  player_.earlier_pauses += now() - std::exchange(player_.paused_since, never);
  player_.alarm = std::min(player_.alarm, player_.undo_deadline.get());
  LocalRun& run = driver_.run;
  const FamilyLock lock{*run.family};
  run.deferrer = nullptr;
  ++run.steps_begun;
}

void UndoPause::pause_devices() noexcept {
  has_paused_devices_ = true;
  {
    SignalUpdate update;
    for (SignalCore& output : player_.driven_outputs) {
      if (output.driven_in == &driver_) update.pause(output);
    }
  }
  for (DeviceHooks* hooks = player_.device_hooks.back(); hooks != nullptr;
       hooks = List<DeviceHooks>::before(*hooks)) {
    if (hooks->role == &driver_ && !std::exchange(hooks->paused, true)) call(hooks->pause);
  }
}

void UndoPause::resume_devices() noexcept {
  has_paused_devices_ = false;
  for (DeviceHooks& hooks : player_.device_hooks) {
    if (hooks.role == &driver_ && std::exchange(hooks.paused, false)) call(hooks.resume);
  }
  SignalUpdate update;
  for (SignalCore& output : player_.driven_outputs) {
    if (output.driven_in == &driver_) update.resume(output);
  }
}

void UndoPause::call(const std::function<void()>& hook) noexcept {
  std::optional<Raising> fault = try_hook(driver_, hook);
  if (!fault) return;
  if_memory_allows(
      [&] { log(LogLevel::error, "a hook of a compensation threw: " + fault->raised.message); });
  if (!fault_of_hook_) fault_of_hook_ = std::move(fault);
}

}  // namespace troupe::detail
