#pragma once

#include <optional>
#include <vector>

#include "controller/faults.hpp"

namespace cell {

// What the controller believes of one motor's position, counted in steps.
//
// A stuck sensor keeps its value, so a reading that changes is true, and one that does not proves
// nothing. Between changes the axis counts steps as if the motor works. It takes only steps that
// are safe both if that count is right and if the sensors are, so neither a dead motor nor any
// number of stuck sensors can make it overrun.
class Axis {
 public:
  // `at_start`: the cell has never moved, so an axis between its switches is where it was built.
  Axis(Part motor, const Sensors& sensors, bool at_start);

  [[nodiscard]] int position() const { return position_; }
  [[nodiscard]] bool agrees() const { return doubted().empty(); }
  [[nodiscard]] bool is_at(int target) const { return !lost_ && position_ == target && agrees(); }
  [[nodiscard]] Stall stall() const;

  // The speed for the next step towards `target`. Throws Stall if no step is safe.
  [[nodiscard]] int speed_towards(int target);
  void observe(int speed, const Sensors& now);

  // If a switch stays on, either it is stuck or the motor is dead there. To tell which, a press
  // drives from end to end, and if none of its three switches ever changes, it has not moved.
  void begin_cross_check();
  // 0 once that is over.
  [[nodiscard]] int cross_check_speed();

 private:
  struct Switch {
    Part part;
    int position;
  };
  struct Gauge {
    Part part;
    double origin;
    double step;
  };

  [[nodiscard]] static bool reads_on(const Switch& which, const Sensors& sensors);
  [[nodiscard]] static int reading(const Gauge& gauge, const Sensors& sensors);
  [[nodiscard]] std::vector<Part> doubted() const;
  [[nodiscard]] std::optional<int> way_back(int target) const;

  Part motor_;
  std::vector<Switch> switches_;  // From the lowest. An axis has these or a gauge.
  std::optional<Gauge> gauge_;
  Sensors sensors_;

  int position_ = 0;
  bool lost_ = false;  // Somewhere between switches, after a restart.
  int speed_ = 0;
  int heading_ = 0;  // Of its latest step.
  int set_off_from_ = 0;
  std::optional<int> detour_;
  std::vector<int> sweep_;  // Where a cross-check has yet to go, last first.
};

}  // namespace cell
