#pragma once

#include <modbus.h>

#include <memory>
#include <string>

#include "wiring.hpp"

// The register map, version 1, and what else the two ends of a Modbus link share.
namespace cell::modbus {

inline constexpr std::uint16_t map_version = 1;

// Two for each motor: rise, and fall. Then the magnets.
namespace coil {
inline constexpr int magnets = 2 * motors.size();
inline constexpr int add_blank = magnets + cell::magnets.size();  // The next step clears it.
inline constexpr int count = add_blank + 1;
}  // namespace coil

namespace input {
inline constexpr int version = 0;
inline constexpr int presses = 1;
inline constexpr int instance = 2;  // Differs each time that a plant starts.
inline constexpr int steps = 3;
inline constexpr int violations = 4;
inline constexpr int last_error = 5;
inline constexpr int switches = 6;  // One bit each. They are the discrete inputs too.
inline constexpr int gauges = 7;
inline constexpr int count = gauges + cell::gauges.size();
}  // namespace input

namespace holding {
inline constexpr int step = 0;   // Writing the count of steps plus one takes a step.
inline constexpr int claim = 1;  // Writing it keeps other connections from writing.
inline constexpr int count = 2;
}  // namespace holding

// A gauge's register is a signed number of these to the unit.
inline constexpr std::array<double, gauges.size()> gauge_scales{10'000, 10'000, 1, 1, 10'000};

struct Free {
  void operator()(modbus_t* context) const noexcept { modbus_free(context); }
  void operator()(modbus_mapping_t* mapping) const noexcept { modbus_mapping_free(mapping); }
};
using Context = std::unique_ptr<modbus_t, Free>;

}  // namespace cell::modbus
