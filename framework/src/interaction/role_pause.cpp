#include "interaction/role_pause.hpp"

#include "interaction/latch.hpp"
#include "io/signal_update.hpp"
#include "troupe/hold_switch.hpp"

namespace troupe::detail {
namespace {

// Where a hold stands among the runs that a player is in.
struct HeldRoles {
  explicit HeldRoles(RoleDriver& driver) noexcept {
    bool within_handler = false;
    for (RoleDriver* level = &driver; level != nullptr; level = level->outer) {
      within_handler |= level->stage != body_stage;
      if (!level->in_body) continue;
      if (innermost_body == nullptr) innermost_body = level;
      const Latch* const holder = level->run.held_by.load();
      if (holder == nullptr || level->stage != body_stage) continue;
      outermost = level;
      if (!within_handler) pausing = holder;
    }
  }

  RoleDriver* innermost_body = nullptr;
  const RoleDriver* outermost = nullptr;  // The devices of this role and those within it are held.
  const Latch* pausing = nullptr;         // Null if a handler comes between it and the player.
};

// The driver of `role`, if that is `outermost` or lies within it.
RoleDriver* find_within(const RoleDriver* outermost, RoleDriver& innermost,
                        const Enclosure* role) noexcept {
  for (RoleDriver* level = &innermost; outermost != nullptr; level = level->outer) {
    if (level == role) return level;
    if (level == outermost) break;
  }
  return nullptr;
}

void call_hook(RoleDriver& owner, const std::function<void()>& hook) noexcept {
  PlayerState& player = owner.player;
  const auto call = [&] {
    const WaitingBan ban{player};
    hook();
  };
  bool interrupted = false;
  player.in_device_hook = true;
  std::optional<Raising> fault = owner.try_to(owner.role(), call, interrupted);
  player.in_device_hook = false;
  if (!fault) return;
  owner.pack(fault);
  FamilyLock lock{*owner.run.family};
  owner.run.raise(std::move(*fault), lock);
}

void pause_devices(RoleDriver& driver, const RoleDriver& outermost) noexcept {
  PlayerState& player = driver.player;
  player.has_paused_devices = true;
  {
    SignalUpdate update;
    for (SignalCore& output : player.driven_outputs) {
      if (find_within(&outermost, driver, output.driven_in) != nullptr) update.pause(output);
    }
  }
  for (DeviceHooks* hooks = player.device_hooks.back(); hooks != nullptr;
       hooks = List<DeviceHooks>::before(*hooks)) {
    RoleDriver* const owner = find_within(&outermost, driver, hooks->role);
    if (owner != nullptr && !std::exchange(hooks->paused, true)) call_hook(*owner, hooks->pause);
  }
}

// Even if the player is shielded from it.
bool has_interruption(const PlayerState& player) noexcept {
  return (player.pending() & ~(signal::alert | signal::called_off)) != signal::none;
}

// Those of `still_held` and the roles within it stay paused.
void resume_devices(RoleDriver& driver, const RoleDriver* still_held) noexcept {
  PlayerState& player = driver.player;
  for (DeviceHooks& hooks : player.device_hooks) {
    if (!hooks.paused || find_within(still_held, driver, hooks.role) != nullptr) continue;
    if (has_interruption(player)) return;
    hooks.paused = false;
    if (RoleDriver* const owner = find_within(&driver.root, driver, hooks.role))
      call_hook(*owner, hooks.resume);
  }
  SignalUpdate update;
  if (has_interruption(player)) return;
  for (SignalCore& output : player.driven_outputs) {
    if (find_within(still_held, driver, output.driven_in) == nullptr) update.resume(output);
  }
  player.has_paused_devices = still_held != nullptr;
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

HoldEffect pause_if_held(RoleDriver& driver) noexcept {
  PlayerState& player = driver.player;
  if (player.in_callback) return HoldEffect::goes_on;
  player.signals_resource.touch(Touch::read);
  const HeldRoles held{driver};
  if (held.innermost_body == nullptr) return HoldEffect::goes_on;
  const auto is_to_pause = [&] {
    const bool is_exposed = (player.receptive() & held.innermost_body->run.signal()) != 0;
    return held.pausing != nullptr && is_exposed && (player.due() & ~signal::alert) == 0;
  };
  if (is_to_pause()) pause_devices(driver, *held.outermost);
  if (is_to_pause()) {  // Unless a hook has just thrown.
    stop_clock(*held.innermost_body, *held.pausing);
    const bool may_stand_still = driver.in_body && !player.has_turn_in_hand;
    return may_stand_still ? HoldEffect::standstill : HoldEffect::clock_stopped;
  }
  start_clock(*held.innermost_body);
  if (player.has_paused_devices) resume_devices(driver, held.outermost);
  return HoldEffect::goes_on;
}

[[gnu::noinline]] void end_pause_with_role(RoleDriver& driver) noexcept {
  PlayerState& player = driver.player;
  start_clock(driver);
  if (!player.has_paused_devices) return;
  for (DeviceHooks& hooks : player.device_hooks) hooks.paused &= hooks.role != &driver;
  const SignalUpdate locked{Touch::read};
  for (SignalCore& output : player.driven_outputs) output.paused &= output.driven_in != &driver;
}

}  // namespace troupe::detail
