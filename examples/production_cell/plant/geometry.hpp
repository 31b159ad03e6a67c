#pragma once

#include <array>

#include "wiring.hpp"

// The built-in plant's own figures, in steps of each motor. The controller does not see these.
namespace cell::geometry {

constexpr int turned(int degrees) { return degrees / 5; }

inline constexpr int table_top = 19;
inline constexpr int press_middle = 12;
inline constexpr int press_top = 25;
inline constexpr int crane_at_deposit = 0;
inline constexpr int crane_at_feed = 57;
inline constexpr int hoist_at_feed = 0;        // 0.6593
inline constexpr int hoist_at_deposit = 26;    // 0.9450
inline constexpr int arm1_drawn_in = -16;      // 0
inline constexpr int arm1_outside_press = -1;  // 0.3708
inline constexpr int arm1_over_table = 5;      // 0.5208
inline constexpr int arm1_in_press = 10;       // 0.6458
inline constexpr int arm2_drawn_in = -9;       // 0
inline constexpr int arm2_over_belt = 2;       // 0.5707
inline constexpr int arm2_in_press = 6;        // 0.7971
inline constexpr int crane_drop_point = 3;

// How far each may go past its sensor without harm.
inline constexpr int lift_overrun = 5;  // The table's, and a press's.
inline constexpr int crane_overrun_at_deposit = 6;
inline constexpr int crane_overrun_at_feed = 18;
inline constexpr int deposit_overrun = 8;

struct PressSite {
  Part motor;
  int arm1_angle;  // At which each arm is in it.
  int arm2_angle;
};
inline constexpr std::array press_sites{PressSite{Part::press, turned(-90), turned(35)},
                                        PressSite{Part::press2, turned(-150), turned(-25)}};
inline constexpr int press_half_width = turned(20);

// A plant that moves in whole steps has none of these.
struct Tolerances {
  double switch_reach = 0;  // Within which a switch is on, and its axis is in place.
  double transfer = 0;      // Within which an axis with a gauge is in place.
  double clearance = 0;     // By which one may pass a limit before it hits something.
};
inline constexpr Tolerances continuous{.switch_reach = 2, .transfer = 1.5, .clearance = 2};

}  // namespace cell::geometry
