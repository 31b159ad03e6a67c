#include "interaction/local_run.hpp"

#include "interaction/deadline_timer.hpp"
#include "interaction/role_driver.hpp"
#include "interaction/run_switches.hpp"
#include "interaction/stall_check.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

[[noreturn, gnu::noinline]] void refuse_remote_object(const Script& script, const RoleId& role) {
  throw UsageError{script.name + ": the object of role " + quoted(role.name) +
                   " is on another node"};
}

// Only the chooser knows whether its helper's wait leaves it with nothing to hope for.
void tell_chooser(const TrackedWait& wait, bool begins) noexcept {
  RoleDriver& offer = *static_cast<RoleDriver*>(wait.waiter.player().helps);
  if (offer.outer == nullptr) return;
  FamilyLock lock{*offer.run.family};
  std::vector<const TrackedWait*>& waits = offer.run.family->helpers_lock_waits;
  if (begins) {
    if_memory_allows([&] { waits.push_back(&wait); });
  } else {
    std::erase(waits, &wait);
  }
  offer.wake(lock);
}

}  // namespace

LocalRun::LocalRun(const Script& its_script, RunState& its_state)
    : script{its_script}, state{its_state}, drivers(its_script.roles.size()) {
  own_family.interaction = &script.resource;
  own_family.key = &key;
}

void LocalRun::place_in(LocalRun* enclosing, const std::string& its_key) {
  key = its_key;
  parent = enclosing;
  family = enclosing != nullptr ? enclosing->family : &own_family;
}

void LocalRun::begin_transaction(std::uint64_t age) {
  transaction.begin(parent != nullptr ? &parent->transaction : nullptr, age, this);
}

const void* LocalRun::object_of(const RoleId& role) const {
  if (const RoleDriver* const driver = drivers[script.index_of(role)]) return driver->object;
  refuse_remote_object(script, role);
}

bool LocalRun::is_made_here(const Check& check) const {
  return !check.role || drivers[script.index_of(*check.role)] != nullptr;
}

bool LocalRun::satisfies(const Check& check) const {
  return !is_made_here(check) || check.holds(PrivateAccess::make<Cast>(*this));
}

[[gnu::noinline, gnu::cold]] void LocalRun::follow_arrivals(
    const PlayerState& player) const noexcept {
  player.allow_preemption();
  family->touch(Touch::write);
  for (const RoleDriver* driver : drivers) {
    if (driver != nullptr) driver->arrival.follow();
  }
}

void LocalRun::lock_wait_begins(TrackedWait& wait) noexcept {
  if (wait.waiter.player().helps != nullptr) return tell_chooser(wait, true);
  RoleDriver& driver = *RoleDriver::of(wait.waiter.player());
  FamilyLock lock{*family};
  driver.root.lock_wait = &wait;
  driver.root.sleeper = &driver;
  post(move::LockWait{&driver.participant, true}, lock);
  check_for_stall(driver, lock);
}

void LocalRun::lock_wait_ends(TrackedWait& wait) noexcept {
  if (wait.waiter.player().helps != nullptr) return tell_chooser(wait, false);
  RoleDriver& driver = *RoleDriver::of(wait.waiter.player());
  FamilyLock lock{*family};
  driver.root.lock_wait = nullptr;
  driver.root.sleeper = nullptr;
  post(move::LockWait{&driver.participant, false}, lock);
}

[[gnu::noinline]] void LocalRun::raise(Raising fault, Effects& effects,
                                       std::uint64_t in_stage) noexcept {
  family->touch(Touch::write);
  post(move::Raise{&state, std::move(fault), in_stage}, effects);
  foresee_interruption(effects);
}

[[gnu::noinline, gnu::cold]] void LocalRun::cancel_guard(Effects& effects) noexcept {
  guard_cancelled = true;
  if (guard_player != nullptr) guard_player->send(signal(), effects.wakeups);
}

bool LocalRun::request_stop(Effects& effects) noexcept {
  if (!state.is_open()) return false;
  if (state.stop_requested) return true;
  raise(built_in(none, node::stopped, [this] { return script.name + " was asked to stop"; }),
        effects);
  return true;
}

TimePoint LocalRun::expire(TimePoint time, Effects& effects) noexcept {
  if (time < deadline) return deadline;
  deadline = never;
  const auto describe = [this] {
    return script.describe(stage) + " ran past its deadline of " +
           to_text(script.stages[stage].deadline);
  };
  raise(built_in(none, node::timeout, describe), effects, stage_epoch);
  return never;
}

void LocalRun::cancel_deadline(Effects& effects) noexcept {
  deadline = never;
  time_left.reset();
  if (timer) std::exchange(timer, nullptr)->cancel(effects);
}

[[gnu::noinline]] void LocalRun::foresee_interruption(Effects& effects) noexcept {
  raised_before_vote |= voter == nullptr;
  if (performing == 0 || signalled) return;
  foreseen_epoch = state.epoch;
  update_signals(effects);
}

[[gnu::noinline]] void LocalRun::update_signals(Effects& effects) noexcept {
  const bool trip_is_on_its_way = strongest_trip < state.protocol.tripped() && state.is_open();
  const bool interrupted =
      started && (state.interrupted || foreseen_epoch == state.epoch || trip_is_on_its_way);
  if (state.interrupted && voter != nullptr) voter->wake(effects);
  if (script.has_switches) wake_deferrers(*this, effects);
  if (interrupted == std::exchange(signalled, interrupted)) return;
  for (RoleDriver* driver : drivers) {
    if (driver == nullptr) continue;
    if (interrupted) {
      driver->interrupt(effects);
    } else {
      driver->player.clear(signal());
    }
  }
  if (interrupted && stop_source.stop_possible()) effects.stop(stop_source);
}

bool LocalRun::fall_into_doubt(const std::string& why, Effects& effects) {
  if (voter == nullptr || raised_before_vote || !state.is_open() || state.interrupted) return false;
  doubt = why +
          "; it had voted, and keeps the run's locks until it has joined again and learnt the "
          "outcome";
  voter->wake(effects);
  return true;
}

}  // namespace troupe::detail
