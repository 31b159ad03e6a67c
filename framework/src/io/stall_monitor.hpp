#pragma once

#include <functional>
#include <optional>
#include <thread>

#include "troupe/runtime.hpp"
#include "troupe/semaphore.hpp"

namespace troupe::detail {

// Calls `look` at the times that it returns, from a thread of its own, or from a player of its own
// in a simulation.
class StallMonitor {
 public:
  explicit StallMonitor(std::function<TimePoint()> look);
  ~StallMonitor();
  StallMonitor(const StallMonitor&) = delete;
  StallMonitor& operator=(const StallMonitor&) = delete;

 private:
  void patrol();

  const std::function<TimePoint()> look_;
  Semaphore closing_{false};
  std::optional<Runtime> simulated_;
  std::jthread thread_;
};

}  // namespace troupe::detail
