#pragma once

#include <vector>

#include "controller/machine.hpp"

// The positions that the controller moves the devices to.
namespace cell::pose {

using Pose = std::vector<Goal>;

// A motor with a potentiometer. `tolerance` is less than half of one step of its travel.
inline Goal measured(double Sensors::* sensor, double target, double tolerance, Command rise,
                     Command fall, Command stop) {
  return {[=](const Sensors& now) { return now.*sensor < target ? rise : fall; }, stop,
          [=](const Sensors& now, Command start) {
            return (start == rise ? target - now.*sensor : now.*sensor - target) < tolerance;
          }};
}

// A motor that runs one way until a switch changes.
inline Goal until(bool Sensors::* sensor, bool state, Command start, Command stop) {
  return {[=](const Sensors&) { return start; }, stop,
          [=](const Sensors& now, Command) { return now.*sensor == state; }};
}

using enum Command;

inline Goal robot(double angle) {
  return measured(&Sensors::robot_angle, angle, 2, robot_right, robot_left, robot_stop);
}
inline Goal arm1(double extension) {
  return measured(&Sensors::arm1, extension, 0.01, arm1_forward, arm1_backward, arm1_stop);
}
// The tolerance is small because 0.0047 is a whole step short of 0.
inline Goal arm2(double extension) {
  const double tolerance = extension == 0 ? 0.002 : 0.02;
  return measured(&Sensors::arm2, extension, tolerance, arm2_forward, arm2_backward, arm2_stop);
}
inline Goal table(double angle) {
  return measured(&Sensors::table_angle, angle, 2, table_right, table_left, table_stop_h);
}
inline Goal hoist(double depth) {
  return measured(&Sensors::crane_depth, depth, 0.005, crane_lower, crane_lift, crane_stop_v);
}

inline const Pose feed_at_barrier{until(&Sensors::feed_barrier, true, belt1_start, belt1_stop)};
inline const Pose feed_past_barrier{until(&Sensors::feed_barrier, false, belt1_start, belt1_stop)};
inline const Pose deposit_at_barrier{
    until(&Sensors::deposit_barrier, true, belt2_start, belt2_stop)};
inline const Pose deposit_past_barrier{
    until(&Sensors::deposit_barrier, false, belt2_start, belt2_stop)};

inline const Pose table_at_belt{table(0),
                                until(&Sensors::table_bottom, true, table_downward, table_stop_v)};
inline const Pose table_at_robot{table(50),
                                 until(&Sensors::table_top, true, table_upward, table_stop_v)};

// The press has room for arm 1 in the middle, which it always reaches from below, and for arm 2 at
// the bottom.
inline const Pose press_for_loading{until(&Sensors::press_middle, true, press_upward, press_stop)};
inline const Pose press_closed{until(&Sensors::press_top, true, press_upward, press_stop)};
inline const Pose press_for_unloading{
    until(&Sensors::press_bottom, true, press_downward, press_stop)};

// The robot's round, in order. While the press may move, arm 2 is at 0 wherever it points at it
// (15° to 55°), and arm 1 is no further out than 0.3708 wherever it does (below -70°).
inline const Pose arm2_stowed{robot(15), arm2(0)};
inline const Pose arm1_over_table{robot(50), arm1(0.5208)};
inline const Pose arm1_clear_of_table{robot(0)};
inline const Pose arm1_near_press{robot(-70), arm1(0.6458)};
inline const Pose arm1_in_press{robot(-90), arm1(0.6458)};
inline const Pose arm1_clear_of_press{arm1(0.3708)};
inline const Pose arm2_near_press{robot(35), arm2(0)};
inline const Pose arm2_in_press{robot(35), arm2(0.7971)};
inline const Pose arm2_clear_of_press{robot(15), arm2(0.5707)};
inline const Pose arm2_over_belt{robot(-70), arm2(0.5707)};

inline const Pose crane_over_deposit{
    until(&Sensors::crane_at_deposit, true, crane_to_belt2, crane_stop_h)};
inline const Pose crane_over_feed{
    until(&Sensors::crane_at_feed, true, crane_to_belt1, crane_stop_h)};
inline const Pose crane_lowered{hoist(0.9450)};
inline const Pose crane_clear_of_belt{hoist(0.9230)};
inline const Pose crane_raised{hoist(0.6593)};

}  // namespace cell::pose
