#pragma once

#include <functional>
#include <string>
#include <thread>

#include "troupe/time.hpp"

namespace troupe {

// A role whose player holds up a run that is interrupted or overdue.
struct StuckRole {
  std::string interaction;
  std::string key;
  std::string stage;
  std::string role;
  std::string player;
};

// Watches every interaction in the process, from a thread of its own, for as long as it lives.
// Simulated runs are not watched.
class Watchdog {
 public:
  // When the application's code has held up such a run for `grace`, logs an error and calls
  // `make_safe` on the watchdog's thread, once for that piece of code. It may be a role, a guard,
  // an assertion, a resolver, a compensation, or a destructor or hook that the run calls as it
  // ends. It looks four times in each `grace`.
  //
  // Throws UsageError unless `grace` is from 1 ms to 24 h.
  Watchdog(Duration grace, std::function<void(const StuckRole&)> make_safe);

 private:
  std::jthread thread_;
};

}  // namespace troupe
