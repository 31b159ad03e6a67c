#include "controller/machine.hpp"

#include "controller/dimensions.hpp"

namespace cell {

troupe::Drive Machine::run(Part motor, int direction) {
  require_running();
  return signals.speed(motor).drive(direction);
}

void Machine::require_running() const {
  if (halted()) throw Halted{};
}

void Machine::allow_time(double steps) {
  const double end = signals.clock.get() + steps + lag.of_switch;
  await([&] { return signals.clock.get() >= end; });
}

void Machine::pause(double steps) {
  std::optional<double> end;
  await([&] {
    if (signals.clock.stale()) return false;
    if (!end) end = signals.clock.get() + steps;
    return signals.clock.get() >= *end;
  });
}

void Machine::restore_magnet(Part magnet, Magnetism magnetism) {
  const Work work{*this};
  const auto await_unless_closed = [&](const auto& test) {
    troupe::wait_until([&] {
      if (closed_.get()) throw Halted{};
      return test();
    });
  };
  for (;;) {
    await_unless_closed([&] { return !signals.clock.stale(); });
    try {
      signals.magnet(magnet).set(magnetism);
      const double end = signals.clock.get() + dimensions::magnet_time + lag.of_switch;
      await_unless_closed([&] { return signals.clock.get() >= end; });
      return;
    } catch (const troupe::SignalError& error) {
      troupe::log(troupe::LogLevel::info, error.what());
    }
  }
}

void Machine::halt(std::optional<Alarm> alarm) {
  const std::lock_guard lock{mutex_};
  if (!alarm_) alarm_ = std::move(alarm);
  stop.trip();
  changed_.notify_all();
}

std::optional<Alarm> Machine::alarm() const {
  const std::lock_guard lock{mutex_};
  return alarm_;
}

bool Machine::await_work(troupe::Duration patience) {
  std::unique_lock lock{mutex_};
  if (waiting_players_ > 0) return true;
  const bool was_halted = halted();
  return changed_.wait_for(lock, patience,
                           [&] { return waiting_players_ > 0 || halted() != was_halted; });
}

void Machine::close() {
  halt();
  closed_.publish(true);
}

Machine::Work::Work(Machine& machine) : machine_{machine} {
  const std::lock_guard lock{machine_.mutex_};
  if (++machine_.waiting_players_ == 1) machine_.changed_.notify_all();
}

Machine::Work::~Work() {
  const std::lock_guard lock{machine_.mutex_};
  --machine_.waiting_players_;
}

}  // namespace cell
