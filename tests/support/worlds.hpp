#pragma once

#include <gmock/gmock.h>

#include <chrono>
#include <functional>
#include <string>
#include <troupe/testing.hpp>
#include <troupe/troupe.hpp>
#include <vector>

// Where a test's players run.
namespace support {

using namespace std::chrono_literals;
using Program = std::function<void()>;

#ifdef TROUPE_TEST_THREADS_ONLY
inline constexpr bool has_fibers = false;
#else
inline constexpr bool has_fibers = true;
#endif

// Runs the test under many seeded schedules, on the simulated clock.
void simulated(const Program& test, int seeds = 40);

// Runs it simulated, then on fibers of two real workers, then on ordinary threads. Such a test
// orders its events by waiting for them, never by time.
void everywhere(const Program& test, int seeds = 40);

// Runs each program on a player of its own, of the kind being tested, and joins them all. The
// players are named "p0", "p1" and so on, unless they are threads.
void together(const std::vector<Program>& programs);

// Thrown to undo a transaction.
struct Undo {};

// Returns only by throwing.
inline void wait_to_be_interrupted() { troupe::sleep_for(troupe::Duration::forever()); }

// The time on the simulated clock.
[[nodiscard]] inline std::chrono::nanoseconds elapsed() { return troupe::now().time_since_epoch(); }

// Calls `function` once, and returns the `Exception` that it must throw.
template <class Exception, class Function>
[[nodiscard]] Exception thrown_by(const Function& function) {
  try {
    function();
  } catch (const Exception& exception) {
    return exception;
  }
  throw std::logic_error{"the expected exception was not thrown"};
}

template <class Exception, class Function>
[[nodiscard]] std::string message_from(const Function& function) {
  return thrown_by<Exception>(function).what();
}

// Calls a function from a destructor.
class OnExit {
 public:
  explicit OnExit(Program action) : action_{std::move(action)} {}
  ~OnExit() { action_(); }
  OnExit(const OnExit&) = delete;
  OnExit& operator=(const OnExit&) = delete;

 private:
  Program action_;
};

}  // namespace support

#define REQUIRE_FIBERS() \
  if (!support::has_fibers) GTEST_SKIP() << "ThreadSanitizer cannot follow fibers"
