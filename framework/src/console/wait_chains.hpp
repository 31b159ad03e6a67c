#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

#include "troupe/snapshot.hpp"

namespace troupe::detail {

// A player that has waited for some time, what it waits for, what that waits for, and so on.
struct WaitChain {
  struct Link {
    std::string text;
    std::uint64_t run = 0;  // The one that it is about, if any.
  };

  std::chrono::nanoseconds waited{0};
  std::size_t others = 0;  // Players that wait for the same.
  // It only waits for a partner, a signal or the like, outside any run, as an idle machine does.
  bool is_idle = false;
  std::vector<Link> links = {};
};

// Why its players cannot enter, in words.
[[nodiscard]] std::string describe_obstacle(const Snapshot::Queue& queue);

// The first few: those that are not idle first, and then the longest waits.
[[nodiscard]] std::vector<WaitChain> wait_chains_in(const Snapshot& snapshot);

}  // namespace troupe::detail
