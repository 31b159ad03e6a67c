#pragma once

#include "support/worlds.hpp"

// Players that act at set times on the simulated clock.
namespace support {

// Begins a transaction at `start`, does `work` in it, and commits or aborts it at `end`.
inline Program holding(std::chrono::seconds start, std::chrono::seconds end, const Program& work,
                       bool commit = true) {
  return [=] {
    troupe::sleep_for(start);
    try {
      troupe::atomically([&] {
        work();
        troupe::sleep_until(troupe::TimePoint{end});
        if (!commit) throw Undo{};
      });
    } catch (const Undo&) {
      EXPECT_FALSE(commit);
    }
  };
}

// Starts `work` at `start`, and expects it to return at `end`.
inline Program lasting(std::chrono::seconds start, std::chrono::seconds end, const Program& work) {
  return [=] {
    troupe::sleep_for(start);
    work();
    EXPECT_EQ(elapsed(), end);
  };
}

// Does `work` in a transaction, and aborts it.
inline void undone(const Program& work) {
  EXPECT_THROW(troupe::atomically([&] {
                 work();
                 throw Undo{};
               }),
               Undo);
}

}  // namespace support
