#include "interaction/role_pause.hpp"

#include "interaction/latch.hpp"
#include "io/signal_update.hpp"
#include "troupe/hold_switch.hpp"

namespace troupe::detail {
namespace {

// The switch that holds this role, in its own run or one whose interruption would reach it; or
// null.
const Latch* holder_of(const RoleDriver& role) noexcept {
  for (const RoleDriver* level = &role; level != nullptr; level = level->outer) {
    const bool is_exposed =
        level == &role || (role.outside_signals & level->run.signal()) != signal::none;
    if (level->stage != body_stage || !is_exposed) break;
    if (const Latch* const holder = level->run.held_by.load()) return holder;
  }
  return nullptr;
}

// Like `holder_of`, unless the player is shielded from that role's run or has been interrupted.
const Latch* pauser_of(const RoleDriver& role) noexcept {
  const PlayerState& player = role.player;
  const bool is_exposed = (player.receptive() & role.run.signal()) != signal::none;
  const bool is_interrupted = (player.due() & ~signal::alert) != signal::none;
  return is_exposed && !is_interrupted ? holder_of(role) : nullptr;
}

// Null unless the player is still in that role.
RoleDriver* find_role(RoleDriver& innermost, const Enclosure* role) noexcept {
  RoleDriver* level = &innermost;
  while (level != nullptr && level != role) level = level->outer;
  return level;
}

void call_hook(RoleDriver& owner, const std::function<void()>& hook) noexcept {
  std::optional<Raising> fault = try_hook(owner, hook);
  if (!fault) return;
  owner.pack(fault);
  FamilyLock lock{*owner.run.family};
  owner.run.raise(std::move(*fault), lock);
}

void pause_devices(RoleDriver& driver) noexcept {
  PlayerState& player = driver.player;
  const auto is_to_pause = [&](const RoleDriver* owner) {
    return owner != nullptr && (player.receptive() & owner->run.signal()) != signal::none &&
           holder_of(*owner) != nullptr;
  };
  player.has_paused_devices = true;
  {
    SignalUpdate update;
    for (SignalCore& output : player.driven_outputs) {
      if (is_to_pause(find_role(driver, output.driven_in))) update.pause(output);
    }
  }
  for (DeviceHooks* hooks = player.device_hooks.back(); hooks != nullptr;
       hooks = List<DeviceHooks>::before(*hooks)) {
    RoleDriver* const owner = find_role(driver, hooks->role);
    if (is_to_pause(owner) && !std::exchange(hooks->paused, true)) call_hook(*owner, hooks->pause);
  }
}

void resume_devices(RoleDriver& driver) noexcept {
  PlayerState& player = driver.player;
  bool any_left = false;
  const auto may_resume = [&](const RoleDriver* owner) {
    if (owner == nullptr) return false;
    const Signals interruptions = (owner->outside_signals | owner->run.signal()) & ~signal::alert;
    const bool may =
        holder_of(*owner) == nullptr && (player.pending() & interruptions) == signal::none;
    any_left |= !may;
    return may;
  };
  for (DeviceHooks& hooks : player.device_hooks) {
    RoleDriver* const owner = find_role(driver, hooks.role);
    if (!hooks.paused || !may_resume(owner)) continue;
    hooks.paused = false;
    call_hook(*owner, hooks.resume);
  }
  SignalUpdate update;
  for (SignalCore& output : player.driven_outputs) {
    if (output.paused && may_resume(find_role(driver, output.driven_in))) update.resume(output);
  }
  player.has_paused_devices = any_left;
}

void stop_clock(RoleDriver& role, const Latch& holder) noexcept {
  if (role.player.paused_since != never) return;
  role.player.paused_since = now();
  role.report.of_role(Event::Kind::role_paused, {}, holder.name);
}

void start_clock(RoleDriver& role) noexcept {
  PlayerState& player = role.player;
  if (player.paused_since == never) return;
  player.earlier_pauses += now() - std::exchange(player.paused_since, never);
  role.report.of_role(Event::Kind::role_resumed);
}

}  // namespace

std::optional<Raising> try_hook(RoleDriver& owner, const std::function<void()>& hook) noexcept {
  PlayerState& player = owner.player;
  const auto call = [&] {
    const WaitingBan ban{player};
    hook();
  };
  bool interrupted = false;
  player.in_device_hook = true;
  std::optional<Raising> fault = owner.try_to(owner.role(), call, interrupted);
  player.in_device_hook = false;
  return fault;
}

HoldEffect pause_if_held(RoleDriver& driver) noexcept {
  const PlayerState& player = driver.player;
  if (player.in_callback) return HoldEffect::goes_on;
  player.signals_resource.touch(Touch::read);
  RoleDriver* const role = driver.in_body ? &driver : driver.outer;
  if (role == nullptr) return HoldEffect::goes_on;
  // While it serves a nested run's handler, an enclosing role is not paused.
  const auto find_pauser = [&] { return driver.stage == body_stage ? pauser_of(*role) : nullptr; };
  if (find_pauser() != nullptr) pause_devices(driver);
  if (const Latch* const holder = find_pauser()) {  // Unless a hook has just thrown.
    stop_clock(*role, *holder);
    const bool may_stand_still = driver.in_body && !player.has_turn_in_hand;
    return may_stand_still ? HoldEffect::standstill : HoldEffect::clock_stopped;
  }
  start_clock(*role);
  if (player.has_paused_devices) resume_devices(driver);
  return HoldEffect::goes_on;
}

[[gnu::noinline]] void pass_devices_up(const RoleDriver& driver) noexcept {
  PlayerState& player = driver.player;
  for (DeviceHooks& hooks : player.device_hooks) {
    if (hooks.role == &driver) hooks.role = driver.outer;
  }
  const SignalUpdate locked{Touch::read};
  for (SignalCore& output : player.driven_outputs) {
    if (output.driven_in == &driver) output.driven_in = driver.outer;
  }
}

[[gnu::noinline]] void end_pause_with_role(RoleDriver& driver) noexcept {
  start_clock(driver);
  if (driver.player.has_paused_devices) leave_devices_paused(driver);
}

void leave_devices_paused(const RoleDriver& driver) noexcept {
  PlayerState& player = driver.player;
  for (DeviceHooks& hooks : player.device_hooks) hooks.paused &= hooks.role != &driver;
  const SignalUpdate locked{Touch::read};
  for (SignalCore& output : player.driven_outputs) output.paused &= output.driven_in != &driver;
}

}  // namespace troupe::detail
