#include "bottling_line/machine.hpp"

#include <algorithm>
#include <mutex>
#include <utility>

namespace bottling {

Machine::Machine(Signals& signals) : signals_{signals} { stop_.trip(); }

troupe::Definition Machine::define(const std::string& name) const {
  return troupe::define(name).stopped_by(abort_).stopped_by(stop_).held_by(hold_);
}

bool Machine::obey(Command command) {
  const std::lock_guard lock{mutex_};
  const std::optional<State> next = after_command(state(), command);
  if (next) enter(*next);
  return next.has_value();
}

void Machine::finish_work_of(State state) {
  const std::lock_guard lock{mutex_};
  const std::optional<State> next = after_work(state);
  if (next && state_.get() == state) enter(*next);
}

void Machine::enter(State state) {
  using enum State;
  if (state == aborting) abort_.trip();
  if (state == aborting || state == stopping) stop_.trip();
  if (state == holding || state == suspending) hold_.hold();
  state_.publish(state);
  if (state == resetting) stop_.reset();
  if (state == resetting || state == unholding || state == unsuspending || state == completing)
    hold_.resume();
  news_.push_back("state: " + std::string{name_of(state)});
}

void Machine::abort_for(const std::string& cause) {
  const std::lock_guard lock{mutex_};
  news_.push_back("alarm: " + cause);
  if (after_command(state(), Command::abort)) enter(State::aborting);
}

std::vector<std::string> Machine::take_news() {
  const std::lock_guard lock{mutex_};
  return std::exchange(news_, {});
}

void Machine::add_player(std::string name, std::function<void()> turn) {
  auto is_parked = std::make_unique<troupe::Input<bool>>(name + " is parked", true);
  players_.push_back({std::move(name), std::move(turn), std::move(is_parked)});
}

void Machine::start(troupe::Runtime& runtime) {
  for (const Worker& player : players_)
    runtime.spawn(player.name, [this, &player] { work(player); });
  runtime.spawn("supervisor", [this] { supervise(); });
}

// Whatever a turn throws, the player goes round again. So each stop leads it to park.
void Machine::work(const Worker& player) {
  for (;;) {
    if (stop_.tripped()) {
      player.is_parked->publish(true);
      troupe::wait_until([this] { return !stop_.tripped(); });
    }
    player.is_parked->publish(false);
    try {
      player.turn();
    } catch (const troupe::Rejected& rejected) {
      if (rejected.reason() != troupe::Rejected::Reason::stopped) abort_for(rejected.what());
    } catch (const troupe::Aborted& aborted) {
      if (!aborted.is<troupe::Stopped>()) abort_for(aborted.what());
    } catch (const troupe::Error& error) {
      abort_for(error.what());
    }
  }
}

void Machine::supervise() {
  const auto must_abort = [this] { return is_door_open() && !abort_.tripped(); };
  for (;;) {
    troupe::wait_until([&] { return must_abort() || may_release_abort() || has_done_its_work(); });
    if (must_abort()) abort_for("the door is open, or cannot be seen");
    const std::lock_guard lock{mutex_};
    if (may_release_abort()) abort_.reset();
    if (has_done_its_work()) enter(after_work(state()).value_or(state()));
  }
}

bool Machine::is_door_open() const {
  try {
    return signals_.door_open.get();
  } catch (const troupe::SignalError&) {
    return true;
  }
}

bool Machine::may_release_abort() const {
  return state() == State::clearing && abort_.tripped() && !is_door_open();
}

// The work of resetting and of completing is a run, which says itself when it is done.
bool Machine::has_done_its_work() const {
  using enum State;
  const auto is_parked = [](const Worker& player) { return player.is_parked->get(); };
  switch (state()) {
    case starting:
    case unholding:
    case unsuspending: return true;
    case aborting:
    case holding:
    case suspending: return signals_.are_still();
    case clearing:
    case stopping: return !abort_.tripped() && std::ranges::all_of(players_, is_parked);
    default: return false;
  }
}

}  // namespace bottling
