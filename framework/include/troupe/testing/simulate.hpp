#pragma once

#include <cstdint>
#include <functional>

#include "troupe/errors.hpp"

namespace troupe::testing {

struct SimulationOptions {
  // The same seed gives the same schedule.
  std::uint64_t seed = 0;
  // After this many scheduling decisions the program counts as never ending.
  std::uint64_t max_steps = 10'000'000;
  // Throw Error if the interaction protocol is broken.
  bool check_protocol = true;
};

// A simulated program could not finish. The message says who was waiting for what.
class Hang : public Error {
 public:
  using Error::Error;
};

// Runs `program` as a simulated player, and rethrows whatever it throws. Every Runtime that it
// makes is simulated too: players run one at a time, in an order drawn from the seed, and may be
// preempted at each use of Troupe. The clock starts at zero, and jumps ahead when all are waiting.
// Ordinary threads cannot take part.
void simulate(const SimulationOptions& options, const std::function<void()>& program);

}  // namespace troupe::testing
