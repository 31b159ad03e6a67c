#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <random>

#include "wiring.hpp"

namespace cell {

// How a healthy plant differs from an ideal one.
struct Imperfections {
  // The most of its travel that a motor loses. With any, blanks also lie unevenly on the belts.
  double wear = 0;
  double noise = 0;  // The most that a gauge is off, in steps.
  // These two are for a free-running plant, and are in scans.
  int bounce = 0;  // For how long a switch chatters when it changes.
  int delay = 0;   // The most by which its sensors, and its commands, are late.
  std::uint64_t seed = 0;

  // The most of each that the controller is made for.
  [[nodiscard]] static constexpr Imperfections all(std::uint64_t seed = 0) {
    return {.wear = 1.0 / 12, .noise = 0.25, .bounce = 2, .delay = 2, .seed = seed};
  }
};

// Draws numbers that are the same on every system, as those of <random> are not.
class Dice {
 public:
  // Each `use` of one seed gets other numbers.
  Dice(std::uint64_t seed, std::uint64_t use) : random_{(seed * 4) + use} {}

  [[nodiscard]] double between(double least, double most) {
    return least + ((most - least) * std::ldexp(static_cast<double>(random_() >> 11U), -53));
  }
  [[nodiscard]] int whole(int least, int most) {
    return least + static_cast<int>(random_() % static_cast<std::uint64_t>(most - least + 1));
  }

 private:
  std::mt19937_64 random_;
};

// Slows each motor by its own amount.
class Wear {
 public:
  explicit Wear(const Imperfections& imperfections);

  // How far a motor goes in part of a step.
  [[nodiscard]] double smooth_travel(Part motor, double steps) const;
  // How far it goes in a whole step: now and then, nowhere.
  [[nodiscard]] double stepwise_travel(Part motor);
  // How far from its usual place a blank comes to lie on a belt.
  [[nodiscard]] int scatter();

 private:
  Dice dice_;
  const bool is_worn_;
  std::array<double, motors.size()> loss_{};
  std::array<double, motors.size()> owed_{};
};

// Turns the truth into what the sensors read.
class Distortion {
 public:
  explicit Distortion(const Imperfections& imperfections)
      : dice_{imperfections.seed, 1}, noise_{imperfections.noise}, bounce_{imperfections.bounce} {}

  // Call it once for each reading.
  [[nodiscard]] Sensors apply(const Sensors& truth);

 private:
  Dice dice_;
  const double noise_;
  const int bounce_;
  std::optional<Sensors> last_truth_;
  std::array<int, switches.size()> bounces_left_{};
};

}  // namespace cell
