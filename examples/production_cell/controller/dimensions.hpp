#pragma once

#include <array>
#include <optional>
#include <span>

#include "wiring.hpp"

// Every figure that the controller knows about the plant. Distances and times are in steps: one is
// how far a new motor goes in 50 ms. A motion goes by its sensor, and uses these only to notice
// that the sensor is overdue.
namespace cell::dimensions {

// What a healthy plant may differ by.

inline constexpr double slowest_motor = 11.0 / 12;  // None is faster than 1.
inline constexpr double gauge_noise = 0.25;
inline constexpr double gauge_rounding = 0.04;  // Of a gauge that has no noise.
inline constexpr double blank_scatter = 2;      // Either way, on each stretch of a belt.
inline constexpr double switch_width = 2;       // For how long one may stay on as its axis leaves.
inline constexpr double magnet_time = 2;        // It needs one step; the second is margin.
// For how long to drive an arm in after its gauge can show no more. It stops at its end by itself.
inline constexpr double blind_push = 4;

// How a drive is called in the exception tree, and in an alarm.
struct Label {
  const char* device;
  const char* name;
};

// The axes that have a gauge. It reads `origin` at position 0.

struct Gauged {
  Part motor;
  Part gauge;
  Label label;
  double origin;
  double per_step;
  double least_reading;
  double most_reading;
  // Further in than this, the gauge cannot tell one step from the next.
  std::optional<int> least_shown = std::nullopt;
};

// clang-format off
inline constexpr Gauged
  //          motor             gauge              label                           origin  per_step  readings
  table_turn {Part::table_turn, Part::table_gauge, {"table", "the table"},         0,      5,        -5,   90},
  robot_base {Part::robot,      Part::robot_gauge, {"robot", "the robot"},         0,      5,        -160, 70},
  arm1       {Part::arm1,       Part::arm1_gauge,  {"robot", "arm 1"},             0.3958, 0.025,    0,    1},
  arm2       {Part::arm2,       Part::arm2_gauge,  {"robot", "arm 2"},             0.4575, 0.0566,   0,    1, -8},
  hoist      {Part::hoist,      Part::hoist_gauge, {"crane", "the crane's hoist"}, 0.6593, 0.01099,  0,    1};
// clang-format on

constexpr int degrees(int angle) { return angle / 5; }

inline constexpr int table_facing_belt = degrees(0);
inline constexpr int table_facing_robot = degrees(50);
inline constexpr int hoist_raised = 0;
inline constexpr int hoist_clear_of_belt = 20;
inline constexpr int hoist_lowered = 26;

// The axes that have only switches.

struct Switch {
  Part part;
  int position;
};

struct Switched {
  Part motor;
  Label label;
  std::span<const Switch> switches;  // From the lowest.
  // How far it can go past its end switches without harm.
  int room_below;
  int room_above;
  std::optional<int> as_built = std::nullopt;  // Where it starts, if that is at no switch.
};

// clang-format off
inline constexpr std::array
  lift_switches   {Switch{Part::table_bottom, 0},     Switch{Part::table_top, 19}},
  crane_switches  {Switch{Part::crane_at_deposit, 0}, Switch{Part::crane_at_feed, 57}};
inline constexpr std::array
  press_switches  {Switch{Part::press_bottom, 0},  Switch{Part::press_middle, 12},  Switch{Part::press_top, 25}},
  press2_switches {Switch{Part::press2_bottom, 0}, Switch{Part::press2_middle, 12}, Switch{Part::press2_top, 25}};

inline constexpr Switched
  //            motor             label                          switches         room   as_built
  table_lift   {Part::table_lift, {"table", "the table's lift"}, lift_switches,   5, 5},
  crane_travel {Part::crane,      {"crane", "the crane"},        crane_switches,  6, 18, 18},
  press_ram    {Part::press,      {"press", "the press"},        press_switches,  5, 5},
  press2_ram   {Part::press2,     {"press", "press 2"},          press2_switches, 5, 5};
// clang-format on

// The belts. Each has a light barrier near its end.

struct Stretch {
  double shortest;
  double longest;
};

struct Conveyor {
  Part motor;
  Part barrier;
  Part jam;
  const char* name;
  Stretch to_barrier;    // From where a blank is put down,
  Stretch through_beam;  // and from there until the beam is clear again.
  // How much further it can go before it falls off. With none, it goes straight to the next device.
  std::optional<double> room;
  std::span<const Part> carriers;  // What may have lost a blank that does not come.
};

inline constexpr std::array crane_magnet{Part::crane_magnet};
inline constexpr std::array arm_magnets{Part::arm1_magnet, Part::arm2_magnet};

// clang-format off
inline constexpr Conveyor
  //            motor          barrier                jam                name            to_barrier  through   room  carriers
  feed_belt    {Part::feed,    Part::feed_barrier,    Part::feed_jam,    "feed belt",    {27, 31},   {22, 23}, {},   crane_magnet},
  deposit_belt {Part::deposit, Part::deposit_barrier, Part::deposit_jam, "deposit belt", {43, 44},   {28, 29}, 8,    arm_magnets};
// clang-format on

// Where the robot works.

// The robot's angle, with one arm at a given reach.
struct Stance {
  int angle;
  Part arm;
  int reach;
};

inline constexpr Stance arm1_over_table{degrees(50), Part::arm1, 5};
inline constexpr Stance arm2_over_belt{degrees(-70), Part::arm2, 2};

// Where an arm works in a press. Near that angle it is in the press's way, unless it is drawn in.
struct Zone {
  Stance inside;
  int side;  // From which the arm swings in.
  int drawn_in;
};

inline constexpr int zone_radius = degrees(20);

// For arm 1 and arm 2, at each press.
// clang-format off
inline constexpr std::array<std::array<Zone, 2>, 2> zones{{
  //  arm 1: inside                     side drawn_in   arm 2: inside               side drawn_in
  {{{{degrees(-90),  Part::arm1, 10}, +1, -1}, {{degrees(35),  Part::arm2, 6}, -1, -9}}},
  {{{{degrees(-150), Part::arm1, 10}, +1, -1}, {{degrees(-25), Part::arm2, 6}, -1, -9}}}}};
// clang-format on

}  // namespace cell::dimensions
