// Compensations and rollbacks; see Leader.

#include <utility>

#include "interaction/latch.hpp"
#include "interaction/leader.hpp"
#include "interaction/run_switches.hpp"
#include "interaction/undo_pause.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {

[[gnu::noinline]] void Leader::compensate() noexcept {
  const std::uint64_t number = state_.compensating;
  const Deferral deferral = await_reset();
  move::Compensated compensated{&driver_.participant, nullptr, deferral == Deferral::put_off};
  std::optional<Raising> fault;
  if (!compensated.put_off && number != no_compensation)
    compensated.put_off = !run_compensation(number, deferral == Deferral::player_lost, fault);
  compensated.error = address_of(fault);
  run_.post(compensated, lock_);
}

Leader::Deferral Leader::await_reset() noexcept {
  PlayerState& player = driver_.player;
  bool has_reported = false;
  const auto find_switch = [this] {
    const Latch* const own = driver_.switch_deferring(state_.compensating);
    return own != nullptr ? own : deferring_switch(run_);
  };
  while (const Latch* const latch = find_switch()) {
    driver_.notice_loss(lock_);
    if (stop_held_up_by(state_) != nullptr) return Deferral::put_off;
    if (has_lost_player(run_)) return Deferral::player_lost;
    if (!std::exchange(has_reported, true)) {
      const Unlocked unlocked{*this};
      driver_.report.of_run(Event::Kind::deferred, {}, latch->name);
      continue;
    }
    Waiter waiter{player, driver_.loss_to_heed(), "the reset of the switch", latch->name};
    if (!latch->wake_when_clear(waiter)) continue;
    run_.deferrer = &driver_;
    driver_.watching = true;
    static_cast<void>(driver_.wait(waiter, lock_, never));
    latch->forget(waiter);
    lock_.lock();
    driver_.watching = false;
    driver_.end_wait();
    run_.deferrer = nullptr;
    ++run_.steps_begun;
  }
  return Deferral::over;
}

// One that is forbidden counts as having thrown, since nobody will be there to run it later.
bool Leader::run_compensation(std::uint64_t number, bool is_forbidden,
                              std::optional<Raising>& fault) noexcept {
  const Unlocked unlocked{*this};
  std::unique_ptr<RoleDriver::Compensation> compensation = driver_.take_compensation(number);
  const Latch* const cut_short_by = compensation ? compensation->cut_short_by : nullptr;
  if (cut_short_by != nullptr && (is_forbidden || !compensation->may_be_repeated)) {
    fault = run_.built_in(driver_.role(), node::stopped, [&] {
      return "the stop switch " + quoted(cut_short_by->name) + " cut it short, and " +
             (is_forbidden ? "a player was lost before the reset"
                           : "it has no retry; give it one if it is safe to begin again");
    });
  } else if (is_forbidden) {
    fault = run_.built_in(driver_.role(), node::stopped, [] {
      return "it was not run, since a player was lost while a stop switch deferred it";
    });
  } else if (compensation) {
    fault = run_task_of(*compensation);
    if (compensation->cut_short_by != nullptr) {
      driver_.put_back(std::move(compensation));
      return false;
    }
  }
  if (compensation && compensation->fault_of_hook) fault = std::move(*compensation->fault_of_hook);
  const Raised* const error = fault ? &fault->raised : nullptr;
  if (error != nullptr)
    if_memory_allows([&] { log(LogLevel::error, "a compensation threw: " + error->message); });
  driver_.report.of_compensation(Event::Kind::compensated, number, error);
  driver_.pack(fault);
  return true;
}

// Once it has been cut short, it makes no difference how it leaves.
std::optional<Raising> Leader::run_task_of(RoleDriver::Compensation& compensation) noexcept {
  PlayerState& player = driver_.player;
  // NOLINTNEXTLINE(misc-const-correctness): the checkpoints of the task change it.
  UndoPause pause{driver_, compensation};
  bool interrupted = false;
  player.in_compensation = true;
  const std::uint32_t shields = std::exchange(player.shields, 0);
  std::optional<Raising> fault =
      driver_.try_to(driver_.role(), [&] { compensation.task->run(); }, interrupted);
  player.shields = shields;
  player.in_compensation = false;
  if (compensation.cut_short_by != nullptr) return std::nullopt;
  return fault;
}

[[gnu::noinline]] void Leader::roll_back() noexcept {
  // Keeping its locks shows the handler exactly the state of entry. But a deadlock would then still
  // be there, so its victim lets them go, on every node.
  const bool gives_up_locks = state_.lost_deadlock;
  {
    const Unlocked unlocked{*this};
    Transaction& transaction = run_.transaction;
    if (gives_up_locks) {
      driver_.player.transaction = transaction.parent();
      transaction.abort();
      run_.begin_transaction(transaction.age());
      driver_.player.transaction = &transaction;
      run_.locks_given_up = true;
    } else {
      transaction.restore();
    }
    driver_.report.of_run(Event::Kind::rolled_back);
  }
  run_.post(move::RolledBack{&driver_.participant}, lock_);
}

}  // namespace troupe::detail
