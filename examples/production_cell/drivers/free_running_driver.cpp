#include "drivers/free_running_driver.hpp"

#include <algorithm>

namespace cell {

Reply FreeRunningDriver::exchange() {
  if (refusal_) std::rethrow_exception(refusal_);
  count_time();
  set_clock(in_steps(counted_until_ - started_at_));
  read_at_ = counted_until_;
  return plant_.observe();
}

void FreeRunningDriver::write() {
  if (refusal_) return;
  count_time();
  const Actuators actuators = take_outputs();
  written_ = actuators.speeds;
  runs_until_ = read_at_ + step_;
  try {
    plant_.obey(actuators);
  } catch (const PlantReplaced&) {
    refusal_ = std::current_exception();
  }
}

// The plant stops its motors a step after the reading that they were last set by.
void FreeRunningDriver::count_time() {
  const troupe::TimePoint time = troupe::now();
  const troupe::TimePoint ran_until = std::min(time, runs_until_);
  if (ran_until > counted_until_) count_running(written_, in_steps(ran_until - counted_until_));
  counted_until_ = time;
}

double FreeRunningDriver::in_steps(std::chrono::nanoseconds time) const {
  return static_cast<double>(time.count()) / static_cast<double>(step_.count());
}

}  // namespace cell
