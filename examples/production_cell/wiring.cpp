#include "wiring.hpp"

#include <algorithm>
#include <array>

namespace cell {
namespace {

constexpr auto command_names = std::to_array<std::string_view>(
    {"belt1_start",    "belt1_stop",     "belt2_start",     "belt2_stop",    "table_upward",
     "table_downward", "table_stop_v",   "table_right",     "table_left",    "table_stop_h",
     "robot_right",    "robot_left",     "robot_stop",      "arm1_forward",  "arm1_backward",
     "arm1_stop",      "arm1_mag_on",    "arm1_mag_off",    "arm2_forward",  "arm2_backward",
     "arm2_stop",      "arm2_mag_on",    "arm2_mag_off",    "press_upward",  "press_downward",
     "press_stop",     "crane_to_belt1", "crane_to_belt2",  "crane_stop_h",  "crane_lower",
     "crane_lift",     "crane_stop_v",   "crane_mag_on",    "crane_mag_off", "blank_add",
     "system_stop",    "press2_upward",  "press2_downward", "press2_stop"});
static_assert(command_names.size() == static_cast<std::size_t>(Command::press2_stop) + 1);

constexpr auto part_names = std::to_array<std::string_view>(
    {"table-lift-motor",     "table-turn-motor",     "robot-motor",         "arm1-motor",
     "arm2-motor",           "press-motor",          "crane-motor",         "hoist-motor",
     "press2-motor",         "feed-motor",           "deposit-motor",       "press-bottom-sensor",
     "press-middle-sensor",  "press-top-sensor",     "table-bottom-sensor", "table-top-sensor",
     "crane-deposit-sensor", "crane-feed-sensor",    "feed-barrier",        "deposit-barrier",
     "press2-bottom-sensor", "press2-middle-sensor", "press2-top-sensor",   "arm1-sensor",
     "arm2-sensor",          "robot-sensor",         "table-turn-sensor",   "hoist-sensor",
     "arm1-magnet",          "arm2-magnet",          "crane-magnet",        "feed-jam",
     "deposit-jam"});
static_assert(part_names.size() == part_count);

constexpr auto error_texts = std::to_array<std::string_view>({
    "a blank dropped between the feed belt and the table",
    "the table hit the feed belt",
    "the table reached its end stop",
    "the robot reached an end stop",
    "the robot reached an end stop",
    "arm 1 dropped its blank",
    "arm 1 hit the press",
    "arm 2 dropped its blank",
    "arm 2 hit the press",
    "a blank dropped off the deposit belt",
    "the crane hit the deposit belt",
    "the crane hit the feed belt",
    "the crane dropped its blank",
    "the crane reached an end stop",
    "the crane reached an end stop",
    "the blanks on arm 1 and the table collided",
});

}  // namespace

std::string_view to_string(Command command) {
  return command_names.at(static_cast<std::size_t>(command));
}

std::string_view to_string(Part part) { return part_names.at(static_cast<std::size_t>(part)); }

std::optional<Command> command_named(std::string_view name) {
  const auto* const found = std::ranges::find(command_names, name);
  if (found == command_names.end()) return std::nullopt;
  return static_cast<Command>(found - command_names.begin());
}

void Actuators::apply(Command command) {
  for (std::size_t i = 0; i < motors.size(); ++i) {
    if (command == motors.at(i).rise) speeds.at(i) = 1;
    if (command == motors.at(i).fall) speeds.at(i) = -1;
    if (command == motors.at(i).stop || command == Command::system_stop) speeds.at(i) = 0;
  }
  for (std::size_t i = 0; i < magnets.size(); ++i) {
    if (command == cell::magnets.at(i).first) magnets.at(i) = Magnetism::on;
    if (command == cell::magnets.at(i).second) magnets.at(i) = Magnetism::off;
  }
  if (command == Command::blank_add) add_blank = true;
}

std::vector<Command> Actuators::commands_since(const Actuators& before) const {
  std::vector<Command> commands;
  if (add_blank) commands.push_back(Command::blank_add);
  for (std::size_t i = 0; i < magnets.size(); ++i) {
    if (magnets.at(i) == before.magnets.at(i) || magnets.at(i) == Magnetism::as_found) continue;
    const auto [on, off] = cell::magnets.at(i);
    commands.push_back(magnets.at(i) == Magnetism::on ? on : off);
  }
  for (std::size_t i = 0; i < motors.size(); ++i) {
    if (speeds.at(i) == before.speeds.at(i)) continue;
    const std::array by_speed{motors.at(i).fall, motors.at(i).stop, motors.at(i).rise};
    commands.push_back(by_speed.at(static_cast<std::size_t>(speeds.at(i)) + 1));
  }
  return commands;
}

Violation fzi_error(int code) {
  const auto index = static_cast<std::size_t>(code) - 1;
  return {code, std::string{index < error_texts.size() ? error_texts.at(index) : "unknown error"}};
}

}  // namespace cell
