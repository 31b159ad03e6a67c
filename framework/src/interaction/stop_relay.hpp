#pragma once

#include <functional>
#include <optional>
#include <stop_token>

#include "interaction/role_driver.hpp"
#include "runtime/alarm_clock.hpp"

namespace troupe::detail {

// A player notices a deadline, or the end of its runtime, at its own checkpoints. A role that has
// taken a stop token may reach none, so until its body ends this notices them on its behalf.
class StopRelay {
 public:
  explicit StopRelay(RoleDriver& driver);

 private:
  std::stop_callback<std::function<void()>> on_runtime_closing_;
  std::optional<Alarm> alarm_;
};

}  // namespace troupe::detail
