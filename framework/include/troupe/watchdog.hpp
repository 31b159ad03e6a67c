#pragma once

#include <functional>
#include <string>
#include <thread>

#include "troupe/time.hpp"

namespace troupe {

// A role that has gone on running after its stage was interrupted.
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
  // When a role is still running `grace` after its stage was interrupted or passed its deadline,
  // logs an error and calls `make_safe` on the watchdog's thread, once for that role and stage. It
  // looks four times in each `grace`. Throws UsageError unless `grace` is from 1 ms to 24 h.
  Watchdog(Duration grace, std::function<void(const StuckRole&)> make_safe);

 private:
  std::jthread thread_;
};

}  // namespace troupe
