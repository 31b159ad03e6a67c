#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

// All that passes between a controller and a plant: commands one way, sensors the other.
namespace cell {

// Named as in the FZI text protocol. A motor runs until it is stopped.
// clang-format off
enum class Command : std::uint8_t {
  belt1_start, belt1_stop, belt2_start, belt2_stop,
  table_upward, table_downward, table_stop_v, table_right, table_left, table_stop_h,
  robot_right, robot_left, robot_stop,
  arm1_forward, arm1_backward, arm1_stop, arm1_mag_on, arm1_mag_off,
  arm2_forward, arm2_backward, arm2_stop, arm2_mag_on, arm2_mag_off,
  press_upward, press_downward, press_stop,
  crane_to_belt1, crane_to_belt2, crane_stop_h, crane_lower, crane_lift, crane_stop_v,
  crane_mag_on, crane_mag_off,
  blank_add, system_stop,
  press2_upward, press2_downward, press2_stop,  // FZI's cell has no second press.
};
// clang-format on

[[nodiscard]] std::string_view to_string(Command command);
[[nodiscard]] std::optional<Command> command_named(std::string_view name);

struct Sensors {
  bool press_bottom = false;
  bool press_middle = false;
  bool press_top = false;
  double arm1 = 0;  // Extension, from 0 to 1.
  double arm2 = 0;
  double robot_angle = 0;  // Degrees.
  bool table_bottom = false;
  bool table_top = false;
  double table_angle = 0;
  bool crane_at_deposit = false;
  bool crane_at_feed = false;
  double crane_depth = 0;  // 0 is the top.
  bool feed_barrier = false;
  bool deposit_barrier = false;
  bool press2_bottom = false;
  bool press2_middle = false;
  bool press2_top = false;
};

// Everything that can fail. The motors come first, then the switches and then the gauges, each in
// the order of its table below.
// clang-format off
enum class Part : std::uint8_t {
  table_lift, table_turn, robot, arm1, arm2, press, crane, hoist, press2, feed, deposit,
  press_bottom, press_middle, press_top, table_bottom, table_top, crane_at_deposit, crane_at_feed,
  feed_barrier, deposit_barrier, press2_bottom, press2_middle, press2_top,
  arm1_gauge, arm2_gauge, robot_gauge, table_gauge, hoist_gauge,
  arm1_magnet, arm2_magnet, crane_magnet, feed_jam, deposit_jam,
};
// clang-format on
inline constexpr std::size_t part_count = static_cast<std::size_t>(Part::deposit_jam) + 1;

[[nodiscard]] std::string_view to_string(Part part);
[[nodiscard]] constexpr std::size_t offset(Part part, Part first = Part{}) {
  return static_cast<std::size_t>(part) - static_cast<std::size_t>(first);
}
[[nodiscard]] constexpr Part nth(Part first, std::size_t index) {
  return static_cast<Part>(offset(first) + index);
}

struct MotorWiring {
  Command rise;
  Command fall;  // A belt has none, so this stops it too.
  Command stop;
};
inline constexpr auto motors = [] {
  using enum Command;
  return std::to_array<MotorWiring>({{table_upward, table_downward, table_stop_v},
                                     {table_right, table_left, table_stop_h},
                                     {robot_right, robot_left, robot_stop},
                                     {arm1_forward, arm1_backward, arm1_stop},
                                     {arm2_forward, arm2_backward, arm2_stop},
                                     {press_upward, press_downward, press_stop},
                                     {crane_to_belt1, crane_to_belt2, crane_stop_h},
                                     {crane_lower, crane_lift, crane_stop_v},
                                     {press2_upward, press2_downward, press2_stop},
                                     {belt1_start, belt1_stop, belt1_stop},
                                     {belt2_start, belt2_stop, belt2_stop}});
}();
inline constexpr std::array switches{
    &Sensors::press_bottom,  &Sensors::press_middle,  &Sensors::press_top,
    &Sensors::table_bottom,  &Sensors::table_top,     &Sensors::crane_at_deposit,
    &Sensors::crane_at_feed, &Sensors::feed_barrier,  &Sensors::deposit_barrier,
    &Sensors::press2_bottom, &Sensors::press2_middle, &Sensors::press2_top};
inline constexpr std::array gauges{&Sensors::arm1, &Sensors::arm2, &Sensors::robot_angle,
                                   &Sensors::table_angle, &Sensors::crane_depth};
// On, and off.
inline constexpr std::array magnets{std::pair{Command::arm1_mag_on, Command::arm1_mag_off},
                                    std::pair{Command::arm2_mag_on, Command::arm2_mag_off},
                                    std::pair{Command::crane_mag_on, Command::crane_mag_off}};

// 1, 0 or -1 for each motor.
using Speeds = std::array<int, motors.size()>;

// A controller that has just started leaves a magnet as it is, since it may be holding a blank.
enum class Magnetism : std::uint8_t { as_found, on, off };

// All that a plant is told.
struct Actuators {
  Speeds speeds{};
  std::array<Magnetism, cell::magnets.size()> magnets{};
  bool add_blank = false;

  void apply(Command command);
  // The commands that lead from `before` to this.
  [[nodiscard]] std::vector<Command> commands_since(const Actuators& before) const;
};

// A collision, a dropped blank, an end stop, or another broken safety rule.
struct Violation {
  int code = 0;  // FZI's error number, or 0 for a rule that has none.
  std::string what;
};

// What FZI's error number means.
[[nodiscard]] Violation fzi_error(int code);

struct Reply {
  Sensors sensors;
  std::vector<Violation> violations;  // Since the last reply.
  bool missed_a_step = false;         // A step that ended in LinkError was carried out after all.
};

// The plant could not be reached or understood.
class PlantError : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

// The plant did not answer, but may do so later.
class LinkError : public PlantError {
 public:
  using PlantError::PlantError;
};

// The plant that answers is not in the state in which the controller left it.
class PlantReplaced : public PlantError {
 public:
  using PlantError::PlantError;
};

// It is one of the two kinds below.
class Plant {
 public:
  Plant() = default;
  virtual ~Plant() = default;
  Plant(const Plant&) = delete;
  Plant& operator=(const Plant&) = delete;

  // Stops every motor, and leaves the magnets as they are. The controller has finished.
  virtual void shut_down() noexcept = 0;
  // For how long it is worth trying again after a LinkError.
  [[nodiscard]] virtual std::chrono::nanoseconds patience() const {
    return std::chrono::seconds{5};
  }
};

// It waits for its controller.
class LockstepPlant : public Plant {
 public:
  // Obeys, moves on by one step, and reports the state after it. Throws PlantError.
  [[nodiscard]] virtual Reply step(const Actuators& actuators) = 0;
};

// It keeps its own time, and stops its motors when it is told nothing for a step.
class FreeRunningPlant : public Plant {
 public:
  static constexpr std::chrono::milliseconds nominal_step{50};
  static constexpr int scans_per_step = 5;

  [[nodiscard]] virtual std::chrono::nanoseconds step_length() const = 0;
  // Both throw PlantError.
  [[nodiscard]] virtual Reply observe() = 0;
  virtual void obey(const Actuators& actuators) = 0;
};

}  // namespace cell
