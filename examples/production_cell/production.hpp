#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "wiring.hpp"

namespace cell {

struct Order {
  std::int64_t blanks = 10;
  std::size_t threads = 1;
  std::optional<std::uint64_t> schedule = std::nullopt;  // Runs on the seeded scheduler.
  // Called before every step with the number forged so far; production ends if it returns false.
  std::function<bool(std::int64_t forged)> carry_on = nullptr;
};

struct Report {
  std::int64_t forged = 0;
  std::int64_t steps = 0;
  int blanks_in_loop = 0;
  // The mean between blanks, from the tenth on, by when the loop has filled and settled.
  std::optional<double> steps_per_blank;
  std::vector<Violation> violations;
  std::string plant_error;  // Why the plant could not be driven, if it could not.
};

// Steps the plant in time with a controller until the order is filled or something goes wrong.
// However it ends, the motors are stopped.
[[nodiscard]] Report produce(Plant& plant, const Order& order);

}  // namespace cell
