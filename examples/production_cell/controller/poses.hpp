#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>

#include "controller/machine.hpp"

// The positions that the controller moves the devices to, in steps of their motors.
namespace cell::pose {

constexpr int degrees(int angle) { return angle / 5; }

inline const Pose table_at_belt{{Part::table_lift, 0}, {Part::table_turn, 0}};
inline const Pose table_at_robot{{Part::table_lift, 19}, {Part::table_turn, degrees(50)}};

inline const Pose crane_over_deposit{{Part::crane, 0}};
inline const Pose crane_over_feed{{Part::crane, 57}};
inline const Pose crane_raised{{Part::hoist, 0}};
inline const Pose crane_clear_of_belt{{Part::hoist, 20}};
inline const Pose crane_lowered{{Part::hoist, 26}};

// A press has room for arm 1 in the middle, and for arm 2 at the bottom.
inline constexpr int press_bottom = 0;
inline constexpr int press_middle = 12;
inline constexpr int press_top = 25;

// The robot's angle, with one arm at a given reach.
struct Stance {
  int angle;
  Part arm;
  int reach;

  [[nodiscard]] Pose pose() const { return {{Part::robot, angle}, {arm, reach}}; }
};
inline constexpr Stance arm1_over_table{degrees(50), Part::arm1, 5};
inline constexpr Stance arm2_over_belt{degrees(-70), Part::arm2, 2};

// Where an arm works in a press. Within 20° of there it is in the press's way, unless drawn in.
struct Zone {
  Stance inside;
  int side;  // From which the arm swings in.
  int drawn_in;

  static constexpr int radius = degrees(20);
  [[nodiscard]] Stance threshold() const {
    return {inside.angle + side * radius, inside.arm, inside.reach};
  }
  [[nodiscard]] bool meets(int from, int to) const {
    return std::max(from, to) > inside.angle - radius && std::min(from, to) < inside.angle + radius;
  }
  [[nodiscard]] bool is_entered(const Positions& at) const {
    return meets(at(Part::robot), at(Part::robot)) && at(inside.arm) > drawn_in;
  }
};
// For arm 1 and arm 2, at each press.
inline constexpr std::array<std::array<Zone, 2>, 2> zones{
    {{Zone{{degrees(-90), Part::arm1, 10}, 1, -1}, Zone{{degrees(35), Part::arm2, 6}, -1, -9}},
     {Zone{{degrees(-150), Part::arm1, 10}, 1, -1}, Zone{{degrees(-25), Part::arm2, 6}, -1, -9}}}};

// Where the robot should head for next, to reach `goal` without an arm in any press's way. An arm
// is drawn in while the rest of the turn passes one of its zones, and the turn waits for it.
inline Pose waypoint(const Positions& at, const Stance& goal, std::size_t presses) {
  const int angle = at(Part::robot);
  const int next = std::clamp(goal.angle, angle - 1, angle + 1);
  Pose pose{{Part::robot, goal.angle}};
  for (const Part arm : {Part::arm1, Part::arm2}) {
    Goal& reach = pose.emplace_back(Goal{arm, arm == goal.arm ? goal.reach : at(arm)});
    for (const auto& of_press : std::span{zones}.first(presses)) {
      const Zone& zone = of_press.at(offset(arm, Part::arm1));
      if (zone.meets(angle, goal.angle)) reach.position = std::min(at(arm), zone.drawn_in);
      if (zone.meets(next, next) && at(arm) > zone.drawn_in) pose[0].position = angle;
    }
  }
  return pose;
}

}  // namespace cell::pose
