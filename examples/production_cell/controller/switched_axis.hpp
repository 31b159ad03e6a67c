#pragma once

#include <bitset>
#include <optional>

#include "controller/dimensions.hpp"
#include "controller/machine.hpp"

namespace cell {

// A motor that runs from one switch to another. One player at a time may use it.
//
// A switch that comes on is believed. Between switches, the axis keeps the span in which it must be
// if its motor works, however worn that is. It never lets that span reach an end stop, so no number
// of stuck switches can make it crash. Only an axis that starts between switches has no such span,
// and must trust the first switch that it heads for.
class SwitchedAxis {
 public:
  SwitchedAxis(Machine& machine, const dimensions::Switched& dimensions)
      : machine_{machine}, dimensions_{dimensions} {}

  // Call it first. `as_built` says that the cell has never moved.
  void find_itself(bool as_built);

  // Throws Stall if a switch is overdue. Trying again then begins by going back to another switch,
  // since either that one is dead and the axis is there, or the motor halted and it is anywhere.
  void move_to(Part target);
  // Brings what it believes up to date first.
  [[nodiscard]] bool is_at(Part target);

  // If a switch stays on, either it is stuck or the motor is dead there. To tell which, this drives
  // from end to end. If no switch ever changes, the axis has not moved.
  void cross_check();

 private:
  using Switch = dimensions::Switch;
  using Reading = std::bitset<3>;

  [[nodiscard]] Reading read_switches() const;
  [[nodiscard]] std::size_t index_of(Part a_switch) const;
  [[nodiscard]] std::size_t end_towards(int direction) const;
  [[nodiscard]] double time_to_leave_switch() const;

  void look();
  void notice_late_start(int position);
  void assume_far_from(std::size_t target);
  void count_travel(double steps);
  void fix_at(int position);

  [[nodiscard]] int direction_to(std::size_t target) const;
  [[nodiscard]] double time_until_overdue(std::size_t target, int direction) const;
  [[nodiscard]] double time_until_end_stop(int direction) const;

  // Returns whether a switch changed before the time was up.
  bool run(int direction, double steps);
  void approach(std::size_t target);
  void go_back(std::size_t target);
  [[noreturn]] void give_up(int direction, std::size_t target);
  [[nodiscard]] Stall stall(std::size_t target) const;

  Machine& machine_;
  const dimensions::Switched& dimensions_;

  Reading on_;
  double meter_ = 0;
  bool lost_ = false;  // No switch has yet said where it is.
  int fixed_at_ = 0;   // Where it last knew itself to be,
  int side_ = 1;       // and the way in which it went from there.
  double lowest_ = 0;
  double highest_ = 0;
  int way_back_ = 0;  // After a switch was overdue, the direction in which to look for another.
};

}  // namespace cell
