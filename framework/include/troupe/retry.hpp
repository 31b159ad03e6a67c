#pragma once

#include <chrono>

#include "troupe/time.hpp"

namespace troupe {

// How often, and how soon, a handler has the body run again.
struct Retry {
  // The most retries in one run, from 1 to 10,000.
  unsigned times = 3;
  // The pause before the first retry.
  Duration backoff = std::chrono::milliseconds{10};
  // Each further pause is this many times the one before; 1 or more.
  double growth = 2;
  // No pause is longer than this.
  Duration max_backoff = Duration::forever();
};

}  // namespace troupe
