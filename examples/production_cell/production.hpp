#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "controller/ledger.hpp"

namespace cell {

struct Report {
  std::int64_t forged = 0;
  std::int64_t steps = 0;
  std::int64_t retries = 0;
  // The mean between blanks, from the tenth on, by when the loop has filled and settled.
  std::optional<double> steps_per_blank;
  std::vector<Violation> violations;
  std::optional<Alarm> alarm;  // If the cell made a safe stop.
  std::string plant_error;     // Why the plant could not be driven, if it could not.

  // These are filled in at the end.
  int blanks_in_loop = 0;
  std::map<std::string, std::vector<int>> ledger;  // The blanks in each place that has any.
  std::vector<std::string> out_of_service;
};

[[nodiscard]] std::string alarm_text(const Alarm& alarm);

// A hold lasts for as long as it is the directive. The plant goes on meanwhile, with its motors
// off.
enum class Directive : std::uint8_t { go_on, hold, stop, emergency_stop };

struct Order {
  std::int64_t blanks = 10;
  std::size_t presses = 1;
  std::size_t threads = 1;
  std::optional<std::uint64_t> schedule = std::nullopt;  // Runs on the seeded scheduler.
  std::vector<std::shared_ptr<troupe::Observer>> observers = {};
  // Called before every step of the plant, and while the link is down, until the cell is halted.
  std::function<Directive(const Report& so_far)> oversee = nullptr;
};

// Scans the plant for a controller until the order is filled or something goes wrong.
// However it ends, the motors are stopped, and the ledger is fit to start from again.
[[nodiscard]] Report produce(Plant& plant, Ledger& ledger, const Order& order);

}  // namespace cell
