#pragma once

#include "support/handover.hpp"

// Shorthand for tests in which things happen at given times.
namespace support {

inline Program at(troupe::Duration time, const Program& action) {
  return [=] {
    troupe::sleep_until(troupe::TimePoint{} + time);
    action();
  };
}

inline Body lasting(troupe::Duration time) {
  return [time](Act&) { sleep_for(time); };
}

// "5s braked"
inline std::string stamped(const std::string& entry) {
  const auto milliseconds =
      std::chrono::duration_cast<std::chrono::milliseconds>(elapsed()).count();
  const bool is_whole = milliseconds % 1000 == 0;
  return std::to_string(is_whole ? milliseconds / 1000 : milliseconds) + (is_whole ? "s " : "ms ") +
         entry;
}

// A Journal whose entries have the simulated time.
class Diary : public Journal {
 public:
  void note(const std::string& entry) { add(stamped(entry)); }
  [[nodiscard]] Body noting(const std::string& entry) {
    return [this, entry](Act&) { note(entry); };
  }
  // Registers a compensation that notes the entry, and then does `rest`.
  [[nodiscard]] Body owing(const std::string& entry, const Body& rest = idle) {
    return [this, entry, rest](Act& act) {
      act.on_undo([this, entry] { note(entry); });
      rest(act);
    };
  }
};

// Fails unless the search is complete.
inline void for_every_schedule(const Program& program) {
  REQUIRE_FIBERS();
  const troupe::testing::Exploration exploration = troupe::testing::explore(
      program, {.strategy = troupe::testing::Strategy::exhaustive, .schedules = 200'000});
  EXPECT_TRUE(exploration) << exploration;
  EXPECT_TRUE(exploration.exhaustive) << exploration;
  EXPECT_GT(exploration.schedules, 1U);
}

// An exploration needs an exception to see a failure.
inline void insist(bool condition, const std::string& what) {
  if (!condition) throw std::logic_error{"it is not so that " + what};
}

}  // namespace support
