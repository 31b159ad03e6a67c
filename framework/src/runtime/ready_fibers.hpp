#pragma once

#include <utility>

#include "runtime/fiber.hpp"

namespace troupe::detail {

// The fibers of one worker that can run. They go first come, first served, but those in two other
// lines go ahead, a few at a time so that nobody starves.
class ReadyFibers {
 public:
  using Line = List<Fiber, Queued>;

  [[nodiscard]] bool is_empty() const noexcept {
    return ordinary_.empty() && urgent_.empty() && warm_.empty();
  }
  [[nodiscard]] const Line& ordinary() const noexcept { return ordinary_; }

  void add(Fiber& fiber) noexcept { join(ordinary_, fiber); }
  // For one that has just been woken, while what it shares with its waker is still in the cache.
  void add_while_warm(Fiber& fiber) noexcept {
    const bool has_room = warmed_ < most_in_a_row;
    if (has_room) ++warmed_;
    join(has_room ? warm_ : ordinary_, fiber);
  }
  // For one that is on its way from an interruption to its handler.
  void add_urgent(Fiber& fiber) noexcept { join(urgent_, fiber); }

  // These two are for a fiber that is here.
  void make_urgent(Fiber& fiber) noexcept {
    if (fiber.line == &urgent_) return;
    remove(fiber);
    add_urgent(fiber);
  }
  static void remove(Fiber& fiber) noexcept { std::exchange(fiber.line, nullptr)->erase(fiber); }

  // There must be one.
  Fiber& take_next() noexcept {
    if (!urgent_.empty()) [[unlikely]] {
      const bool is_alone = ordinary_.empty() && warm_.empty();
      if (is_alone || ++urgent_in_a_row_ <= most_in_a_row) return take_first(urgent_);
    }
    urgent_in_a_row_ = 0;
    if (!warm_.empty()) return take_first(warm_);
    warmed_ = 0;
    return take_first(ordinary_);
  }

 private:
  static constexpr int most_in_a_row = 16;

  static void join(Line& line, Fiber& fiber) noexcept {
    fiber.line = &line;
    line.push_back(fiber);
  }
  static Fiber& take_first(Line& line) noexcept {
    Fiber& fiber = *line.pop_front();
    fiber.line = nullptr;
    return fiber;
  }

  Line ordinary_;
  Line urgent_;
  Line warm_;
  int urgent_in_a_row_ = 0;
  int warmed_ = 0;  // Since an ordinary one last ran.
};

}  // namespace troupe::detail
