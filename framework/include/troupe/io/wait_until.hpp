#pragma once

#include <type_traits>

#include "troupe/detail/callback.hpp"
#include "troupe/errors.hpp"
#include "troupe/time.hpp"

namespace troupe {

namespace detail {
// `test` leaves its answer in `holds`.
void wait_for_signals(Callback test, const bool& holds, Duration limit);
}  // namespace detail

// Checkpoint. Returns once `test()` is true. It is tried at once, and again each time that a signal
// which it read changes; nothing else wakes it. Each try sees all signals as of one moment, and a
// caller that was slow to wake tries each moment that it missed.
//
// Throws Timeout, naming those signals and their values, when `limit` has passed. Throws
// SignalError if an input that it reads is stale, or an output that the caller drives has been made
// safe. With no limit, throws UsageError if the test is false and read no signal.
template <class Test>
void wait_until(Test&& test, Duration limit = Duration::forever()) {
  static_assert(std::is_invocable_r_v<bool, Test&>,
                "wait_until takes a test of the form bool(), such as [&] { return input.get(); }");
  bool holds = false;
  const auto evaluate = [&] { holds = test(); };
  detail::wait_for_signals(detail::Callback{evaluate}, holds, limit);
}

}  // namespace troupe
