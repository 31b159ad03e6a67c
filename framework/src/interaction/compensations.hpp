#pragma once

#include <cstdint>
#include <memory>

#include "interaction/seat.hpp"
#include "troupe/detail/task.hpp"

namespace troupe::detail {

struct Compensation : Pooled, ListLink<> {
  Seat* seat = nullptr;
  std::uint64_t sequence = 0;  // Counts through the whole family.
  std::unique_ptr<Task> task;
};

// A run's compensations, oldest first. While its roles play, the family's lock guards them.
class Compensations {
 public:
  void add(std::unique_ptr<Compensation> compensation) noexcept {
    list_.push_back(*compensation.release());
  }

  // Null if there are none.
  [[nodiscard]] const Compensation* newest() const noexcept { return list_.back(); }

  [[nodiscard]] std::unique_ptr<Compensation> take_newest() noexcept {
    Compensation* const compensation = list_.back();
    list_.erase(*compensation);
    return std::unique_ptr<Compensation>{compensation};
  }

  // Hands each to the role that its player has in the enclosing run, keeping the order in time.
  void pass_to(Compensations& parent) noexcept {
    Compensation* later = nullptr;
    Compensation* earlier = parent.list_.back();
    while (!list_.empty()) {
      Compensation& compensation = *take_newest().release();
      compensation.seat = compensation.seat->outer;
      while (earlier != nullptr && earlier->sequence > compensation.sequence) {
        later = earlier;
        earlier = List<Compensation>::before(*earlier);
      }
      parent.list_.insert_before(later, compensation);
      later = &compensation;
    }
  }

  // Destroys the application's functions, so not under a lock.
  void clear() noexcept {
    while (!list_.empty()) take_newest().reset();
  }

 private:
  List<Compensation> list_;
};

}  // namespace troupe::detail
