#pragma once

#include <cstdint>
#include <optional>
#include <span>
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
};

// The plant could not be reached or understood.
class PlantError : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

class Plant {
 public:
  Plant() = default;
  virtual ~Plant() = default;
  Plant(const Plant&) = delete;
  Plant& operator=(const Plant&) = delete;

  // Obeys the commands, moves on by one step, and reports the state after it. Throws PlantError.
  [[nodiscard]] virtual Reply step(std::span<const Command> commands) = 0;

  // Stops every motor, and leaves the magnets as they are. No step follows.
  virtual void shut_down() noexcept = 0;
};

}  // namespace cell
