#include "controller/machine.hpp"

#include <algorithm>
#include <utility>

namespace cell {

Sensors Machine::sensors() const {
  const std::lock_guard lock{mutex_};
  return sensors_;
}

bool Machine::is_at(const std::vector<Goal>& pose) const {
  return std::ranges::all_of(
      pose, [now = sensors()](const Goal& goal) { return goal.reached(now, goal.start(now)); });
}

void Machine::move(const std::vector<Goal>& pose) {
  troupe::checkpoint();  // An interrupted role starts no motor.
  std::unique_lock lock{mutex_};
  std::vector<std::pair<Goal, Command>> running;
  for (const Goal& goal : pose) {
    const Command start = goal.start(sensors_);
    if (goal.reached(sensors_, start)) continue;
    running.emplace_back(goal, start);
    commands_.push_back(start);
  }
  try {
    while (!running.empty()) {
      await_step(lock);
      std::erase_if(running, [&](const auto& motor) {
        const auto& [goal, start] = motor;
        const bool reached = goal.reached(sensors_, start);
        if (reached) commands_.push_back(goal.stop);
        return reached;
      });
    }
  } catch (...) {
    for (const auto& [goal, start] : running) commands_.push_back(goal.stop);
    throw;
  }
}

void Machine::actuate(Command command) {
  troupe::checkpoint();
  std::unique_lock lock{mutex_};
  commands_.push_back(command);
  // A magnet needs one step; the second is margin.
  await_step(lock);
  await_step(lock);
}

std::vector<Command> Machine::take_commands() {
  const std::lock_guard lock{mutex_};
  return std::exchange(commands_, {});
}

void Machine::publish(const Sensors& sensors) {
  const std::lock_guard lock{mutex_};
  sensors_ = sensors;
  ++steps_;
  stepped_.notify_all();
}

void Machine::await_step(std::unique_lock<troupe::Mutex>& lock) {
  stepped_.wait(lock, [this, seen = steps_] { return steps_ != seen; });
}

}  // namespace cell
