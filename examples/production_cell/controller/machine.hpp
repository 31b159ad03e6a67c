#pragma once

#include <functional>
#include <troupe/troupe.hpp>
#include <vector>

#include "wiring.hpp"

namespace cell {

// Somewhere for one motor to go.
struct Goal {
  std::function<Command(const Sensors&)> start;  // Which way to set off.
  Command stop;
  // Whether the motor, having set off with `start`, is there or beyond.
  std::function<bool(const Sensors&, Command start)> reached;
};

// The players' only view of the plant: the latest sensors, and commands for the next step.
class Machine {
 public:
  explicit Machine(const Sensors& sensors) : sensors_{sensors} {}

  [[nodiscard]] Sensors sensors() const;
  [[nodiscard]] bool is_at(const std::vector<Goal>& pose) const;

  // Checkpoint. Runs the motors together, each until it reaches its goal. If the player is
  // interrupted, they stop.
  void move(const std::vector<Goal>& pose);

  // Checkpoint. Gives a command that no sensor confirms, and allows it time to work.
  void actuate(Command command);

  // For the loop that steps the plant.
  [[nodiscard]] std::vector<Command> take_commands();
  void publish(const Sensors& sensors);

 private:
  void await_step(std::unique_lock<troupe::Mutex>& lock);

  mutable troupe::Mutex mutex_;
  troupe::Condition stepped_;
  Sensors sensors_;
  std::int64_t steps_ = 0;
  std::vector<Command> commands_;
};

}  // namespace cell
