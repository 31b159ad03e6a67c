#pragma once

#include <cstdint>
#include <exception>
#include <string>
#include <vector>

#include "testing/replay_token.hpp"

namespace troupe::detail {

// What happened in one execution.
struct Execution {
  std::exception_ptr error;  // Null if it passed.
  bool hung = false;
  bool abandoned = false;  // Its players could not be unwound, and have been leaked.
  bool cut_short = false;  // It reached the limit on steps.
  bool had_choice = false;
  std::size_t preemptions = 0;
  std::uint64_t fingerprint = 0;
  ReplayToken token;     // Only when exploring.
  std::string injected;  // A line for each of the token's injections.
  // By FaultSite and then by player: how many places it passed at which a fault could be injected.
  std::vector<std::vector<std::uint32_t>> places;
};

}  // namespace troupe::detail
