#include "controller/signals.hpp"

namespace cell {
namespace {

std::string name_of(Part first, std::size_t index) {
  return std::string{to_string(nth(first, index))};
}

}  // namespace

Signals::Signals() {
  for (std::size_t i = 0; i < motors.size(); ++i) {
    speeds_.emplace_back(name_of(Part::table_lift, i), 0);
    meters_.emplace_back(name_of(Part::table_lift, i) + " run meter");
  }
  for (std::size_t i = 0; i < switches.size(); ++i)
    switches_.emplace_back(name_of(Part::press_bottom, i));
  for (std::size_t i = 0; i < gauges.size(); ++i)
    gauges_.emplace_back(name_of(Part::arm1_gauge, i));
  for (std::size_t i = 0; i < magnets.size(); ++i) {
    magnets_.emplace_back(name_of(Part::arm1_magnet, i), Magnetism::as_found,
                          troupe::OnFailure::keep_value);
  }
}

}  // namespace cell
