#include "plant/modbus_map.hpp"

namespace cell::map {

Coils coils_for(const Actuators& actuators, const Coils& before) {
  Coils coils = before;
  for (std::size_t i = 0; i < motors.size(); ++i) {
    coils.at(2 * i) = actuators.speeds.at(i) > 0;
    coils.at((2 * i) + 1) = actuators.speeds.at(i) < 0;
  }
  for (std::size_t i = 0; i < magnets.size(); ++i) {
    if (actuators.magnets.at(i) != Magnetism::as_found)
      coils.at(coil::magnets + i) = actuators.magnets.at(i) == Magnetism::on;
  }
  coils[coil::add_blank] = actuators.add_blank;
  return coils;
}

Actuators actuators_for(const Coils& coils) {
  Actuators actuators;
  for (std::size_t i = 0; i < motors.size(); ++i) {
    const bool rise = coils.at(2 * i);
    if (rise != coils.at((2 * i) + 1))
      actuators.apply(rise ? motors.at(i).rise : motors.at(i).fall);
  }
  for (std::size_t i = 0; i < magnets.size(); ++i)
    actuators.magnets.at(i) = coils.at(coil::magnets + i) ? Magnetism::on : Magnetism::off;
  actuators.add_blank = coils[coil::add_blank];
  return actuators;
}

}  // namespace cell::map
