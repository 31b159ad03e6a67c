#include "interaction/undo_pause.hpp"

#include <algorithm>
#include <utility>

#include "interaction/role_pause.hpp"
#include "interaction/run_switches.hpp"
#include "io/signal_update.hpp"
#include "troupe/hold_switch.hpp"

namespace troupe::detail {
namespace {

// An enclosing role may drive a motor until it has unwound.
bool is_needed_by_stop(RunState& run) noexcept {
  const RunState* const stopped = stop_held_up_by(run);
  if (stopped == nullptr) return false;
  return stopped != &run || run.plan.stops[run.protocol.tripped()].handler != none;
}

}  // namespace

UndoPause::UndoPause(RoleDriver& driver, RoleDriver::Compensation& compensation) noexcept
    : driver_{driver},
      compensation_{compensation},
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
  compensation.cut_short_by = nullptr;
  if (followers_.empty()) return;
  driver_.undo_pause = this;
  player_.holdable = true;
  player_.unshielded |= signal::overdue;
}

UndoPause::~UndoPause() {
  if (followers_.empty()) return;
  start_clock();
  if (has_paused_devices_) leave_devices_paused(driver_);
  if (compensation_.cut_short_by != nullptr) player_.clear(signal::overdue);
  player_.unshielded = was_unshielded_;
  player_.holdable = was_holdable_;
  driver_.undo_pause = nullptr;
}

HoldEffect UndoPause::heed() noexcept {
  if (player_.in_callback) return HoldEffect::goes_on;
  // A hold never pauses a compensation, but may have paused a role that encloses it.
  if (was_holdable_ && !has_paused_devices_) static_cast<void>(pause_if_held(driver_));
  for (;;) {
    player_.signals_resource.touch(Touch::read);
    const Latch* const tripped = tripped_switch();
    const bool is_exposed = (player_.receptive() & signal::overdue) != signal::none;
    if (tripped != nullptr && is_exposed && compensation_.cut_short_by == nullptr) {
      if (may_wait_for_reset()) return pause_for(*tripped);
      compensation_.cut_short_by = tripped;
    }
    start_clock();
    if (compensation_.cut_short_by != nullptr) player_.post(signal::overdue);
    if (tripped != nullptr || !may_resume_devices()) return HoldEffect::goes_on;
    resume_devices();  // The switch may trip again meanwhile.
  }
}

HoldEffect UndoPause::pause_for(const Latch& latch) noexcept {
  stop_clock(latch);
  pause_devices();
  return player_.has_turn_in_hand ? HoldEffect::clock_stopped : HoldEffect::standstill;
}

// One that is cut short still needs them if it has got into a Shield since they were paused.
bool UndoPause::may_resume_devices() const noexcept {
  const bool is_unwinding = player_.uncaught() > player_.uncaught_at_entry;
  return has_paused_devices_ &&
         (compensation_.cut_short_by == nullptr || (player_.shields > 0 && !is_unwinding));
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
  if (is_needed_by_stop(run.state) || has_lost_player(run)) return false;
  run.deferrer = &driver_;
  return true;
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
  for (DeviceHooks& hooks : player_.device_hooks) {
    if (tripped_switch() != nullptr) return;
    if (hooks.role == &driver_ && std::exchange(hooks.paused, false)) call(hooks.resume);
  }
  SignalUpdate update;
  if (tripped_switch() != nullptr) return;
  has_paused_devices_ = false;
  for (SignalCore& output : player_.driven_outputs) {
    if (output.driven_in == &driver_) update.resume(output);
  }
}

void UndoPause::call(const std::function<void()>& hook) noexcept {
  std::optional<Raising> fault = try_hook(driver_, hook);
  if (!fault || compensation_.fault_of_hook) return;
  until_allocated(
      [&] { compensation_.fault_of_hook = std::make_unique<Raising>(std::move(*fault)); });
}

}  // namespace troupe::detail
