// Compensations and rollbacks; see Leader.

#include <algorithm>
#include <utility>

#include "interaction/latch.hpp"
#include "interaction/leader.hpp"
#include "interaction/run_switches.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {

[[gnu::noinline]] void Leader::compensate() noexcept {
  const std::uint64_t number = state_.compensating;
  const Deferral deferral = await_reset();
  move::Compensated compensated{&driver_.participant, nullptr, deferral == Deferral::put_off};
  std::optional<Raising> fault;
  if (!compensated.put_off && number != no_compensation)
    fault = run_compensation(number, deferral == Deferral::player_lost);
  compensated.error = address_of(fault);
  run_.post(compensated, lock_);
}

Leader::Deferral Leader::await_reset() noexcept {
  const auto is_lost = [](const RoleDriver* member) {
    return member != nullptr && member->is_lost();
  };
  PlayerState& player = driver_.player;
  bool has_reported = false;
  const auto find_switch = [this] {
    const Latch* const own = driver_.switch_deferring(state_.compensating);
    return own != nullptr ? own : deferring_switch(run_);
  };
  while (const Latch* const latch = find_switch()) {
    driver_.notice_loss(lock_);
    if (stop_held_up_by(state_) != nullptr) return Deferral::put_off;
    if (std::ranges::any_of(run_.drivers, is_lost)) return Deferral::player_lost;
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
std::optional<Raising> Leader::run_compensation(std::uint64_t number, bool is_forbidden) noexcept {
  const Unlocked unlocked{*this};
  const std::unique_ptr<Task> task = driver_.take_compensation(number);
  std::optional<Raising> fault;
  if (is_forbidden) {
    fault = run_.built_in(driver_.role(), node::stopped, [] {
      return "it was not run, since a player was lost while a stop switch deferred it";
    });
  } else if (task) {
    bool interrupted = false;
    driver_.player.in_compensation = true;
    const std::uint32_t shields = std::exchange(driver_.player.shields, 0);
    fault = driver_.try_to(driver_.role(), [&] { task->run(); }, interrupted);
    driver_.player.shields = shields;
    driver_.player.in_compensation = false;
  }
  const Raised* const error = fault ? &fault->raised : nullptr;
  if (error != nullptr)
    if_memory_allows([&] { log(LogLevel::error, "a compensation threw: " + error->message); });
  driver_.report.of_compensation(Event::Kind::compensated, number, error);
  driver_.pack(fault);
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
