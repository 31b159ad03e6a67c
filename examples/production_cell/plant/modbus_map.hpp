#pragma once

#include <array>
#include <cstdint>

#include "wiring.hpp"

// The register map, which the two ends of a Modbus link share.
namespace cell::map {

// The second has all the addresses of the first. It differs so that a controller which knows only
// lockstep refuses a plant that would not wait for it.
inline constexpr int lockstep_version = 1;
inline constexpr int free_running_version = 2;

// Two for each motor: rise, and fall. Then the magnets.
namespace coil {
inline constexpr int magnets = 2 * motors.size();
inline constexpr int add_blank = magnets + cell::magnets.size();  // The plant clears it.
inline constexpr int count = add_blank + 1;
}  // namespace coil

using Coils = std::array<bool, coil::count>;

// A magnet that is to stay as found keeps its coil from `before`.
[[nodiscard]] Coils coils_for(const Actuators& actuators, const Coils& before);
[[nodiscard]] Actuators actuators_for(const Coils& coils);

namespace input {
inline constexpr int version = 0;
inline constexpr int presses = 1;
inline constexpr int instance = 2;  // Differs each time that a plant starts.
inline constexpr int steps = 3;
inline constexpr int violations = 4;
inline constexpr int last_error = 5;
inline constexpr int switches = 6;  // One bit each. They are the discrete inputs too.
inline constexpr int gauges = 7;
inline constexpr int lockstep_count = gauges + cell::gauges.size();

inline constexpr int step_microseconds = 12;  // Two registers, the high half first.
inline constexpr int fine_angles = 14;
inline constexpr int free_running_count = 16;
}  // namespace input

namespace holding {
inline constexpr int step = 0;   // In lockstep, writing the count of steps plus one takes a step.
inline constexpr int claim = 1;  // Writing it keeps other connections from writing.
inline constexpr int count = 2;
}  // namespace holding

// A gauge's register is a signed number of `counts` to the unit.
struct GaugeRegister {
  int address;
  double counts;
};
using GaugeRegisters = std::array<GaugeRegister, gauges.size()>;
inline constexpr GaugeRegisters coarse_gauges{{{input::gauges, 10'000},
                                               {input::gauges + 1, 10'000},
                                               {input::gauges + 2, 1},
                                               {input::gauges + 3, 1},
                                               {input::gauges + 4, 10'000}}};
// A free-running plant has these too.
inline constexpr GaugeRegisters fine_gauges{{coarse_gauges[0],
                                             coarse_gauges[1],
                                             {input::fine_angles, 100},
                                             {input::fine_angles + 1, 100},
                                             coarse_gauges[4]}};

}  // namespace cell::map
