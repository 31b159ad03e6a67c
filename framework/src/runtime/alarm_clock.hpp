#pragma once

#include <boost/intrusive/set_hook.hpp>
#include <functional>

#include "troupe/time.hpp"

namespace troupe::detail {

// Has the process's one clock thread call `ring(time)` when `deadline` has passed, and again at
// whatever time that returns. That thread outranks every real-time thread that sets an alarm, and
// its lock lends priority, so neither setting an alarm nor destroying one waits for a lesser
// thread.
class Alarm : public boost::intrusive::set_base_hook<> {
 public:
  Alarm(TimePoint deadline, std::function<TimePoint(TimePoint)> ring);
  // Waits if it is ringing.
  ~Alarm();
  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;

  // Starts the thread, which the first alarm would otherwise do, for workers of this priority.
  static void prepare_clock(int priority);

  friend bool operator<(const Alarm& left, const Alarm& right) noexcept {
    return left.deadline_ < right.deadline_;
  }

 private:
  class Clock;

  Clock& clock_;
  TimePoint deadline_;
  const std::function<TimePoint(TimePoint)> ring_;
};

}  // namespace troupe::detail
