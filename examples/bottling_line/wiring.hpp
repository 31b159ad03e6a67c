#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <cstdint>

// All that passes between the plant and its controller.
namespace bottling {

inline constexpr std::size_t line_count = 2;
inline constexpr std::size_t most_valves = 32;
inline constexpr std::array<const char*, line_count> line_names{"a", "b"};

// Where a cylinder is seen to be.
enum class Stroke : std::uint8_t { in, between, out };

// Which light barrier a line's crate is in.
enum class Barrier : std::uint8_t { none, infeed, filler, capper };

struct Commands {
  struct Line {
    bool belt = false;
    std::bitset<most_valves> valves;
    bool nozzles_out = false;
    bool gate_out = false;  // Towards the reject lane.
  };

  std::array<Line, line_count> lines;
  int traverse = 0;  // The capper's direction; line b is the positive side.
  bool head_out = false;
  bool rinse = false;
};

struct Readings {
  struct Line {
    Barrier crate = Barrier::none;
    Stroke nozzles = Stroke::in;
    Stroke gate = Stroke::in;
    std::array<double, most_valves> millilitres{};  // By weigh cells under the filler.
    int crates_out = 0;
  };

  std::array<Line, line_count> lines;
  double capper_millimetres = 0;  // From the rinsing basin, between the lines.
  Stroke head = Stroke::in;
  bool caps_tight = false;
  bool door_open = false;
};

}  // namespace bottling
