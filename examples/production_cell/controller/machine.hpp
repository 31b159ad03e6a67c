#pragma once

#include <functional>
#include <list>
#include <optional>
#include <troupe/troupe.hpp>
#include <vector>

#include "controller/axis.hpp"

namespace cell {

struct Goal {
  Part motor;
  int position;  // In steps.
};
using Pose = std::vector<Goal>;
using Positions = std::function<int(Part motor)>;

// The players' only view of the plant. A player asks for a motion and waits; the loop that steps
// the plant carries it out, so a motor stops on its mark however the players are scheduled.
//
// Every motion is a checkpoint. It throws Stall or Halted, and however it ends its motors stop.
class Machine {
 public:
  Machine(const Sensors& sensors, bool at_start);

  [[nodiscard]] bool is_at(const Pose& pose) const;
  [[nodiscard]] int position(Part motor) const;
  [[nodiscard]] bool beam_broken(Part belt) const;

  void move(const Pose& pose) {
    steer([&](const Positions&) { return pose; });
  }
  // Asks at each step where to head for next.
  void steer(const std::function<Pose(const Positions&)>& waypoint);
  void cross_check(Part press);

  // Runs a belt until its beam is as wanted, or its travel has reached `limit`. Returns which.
  [[nodiscard]] bool convey(Part belt, bool broken, int limit);
  [[nodiscard]] int travel(Part belt) const;
  void reset_travel(Part belt);

  // Not a checkpoint: gives a command at the next step.
  void send(Command command);
  // Gives a command that no sensor confirms, and allows it time to work.
  void actuate(Command command);
  // The same for a compensation. It works in a halted cell, and waits a while for a lost link.
  void restore(Command command);
  // Counts attempts to step the plant, whether or not it answers.
  void pause(int steps);

  // Stops every motor for good, and leaves the magnets as they are. The first alarm stands.
  void halt(std::optional<Alarm> alarm = std::nullopt);
  [[nodiscard]] bool halted() const;
  [[nodiscard]] std::optional<Alarm> alarm() const;

  // For the loop that steps the plant.
  // Whether a player has been woken since the last call.
  [[nodiscard]] bool take_news();
  // Returns false if no player asks for anything in that time.
  [[nodiscard]] bool await_work(troupe::Duration patience);
  [[nodiscard]] std::vector<Command> take_commands();
  void publish(const Reply& reply);
  void lose_link(const std::string& why);
  // No step will follow.
  void close();

 private:
  struct Motion {
    // Called at first and after each step. Sets speeds, and returns whether it is over.
    std::function<bool(Speeds&, int steps)> plan;
    bool needs_link = true;
    bool outlasts_halt = false;
    Speeds speeds{};
    int steps = 0;
    bool under_way = false;  // The plant has been given its first speeds.
    bool over = false;
    std::exception_ptr error = nullptr;
  };

  void carry_out(Motion motion);
  void advance(Motion& motion);
  void end(Motion& motion, std::exception_ptr error);

  [[nodiscard]] bool beam_of(Part belt) const {
    return belt == Part::feed ? sensors_.feed_barrier : sensors_.deposit_barrier;
  }

  mutable troupe::Mutex mutex_;
  troupe::Condition changed_;
  Sensors sensors_;
  std::vector<Axis> axes_;
  Speeds travel_{};  // Of the belts.
  std::list<Motion*> motions_;
  std::vector<Command> commands_;
  Speeds speeds_{};
  std::optional<Speeds> unanswered_;  // The speeds of a step that may or may not have been taken.
  bool news_ = true;
  bool halted_ = false;
  bool closed_ = false;
  std::optional<Alarm> alarm_;
};

}  // namespace cell
