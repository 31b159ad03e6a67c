#pragma once

#include <cstddef>
#include <exception>
#include <span>
#include <vector>

#include "interaction/admission.hpp"
#include "interaction/run.hpp"

namespace troupe::detail {

// Enrolment for one key of one interaction, within one enclosing run. Players queue for each role;
// those at the heads of the queues are the cast, and one of them evaluates the guard. All of its
// state is guarded by the family's lock.
class Lane {
 public:
  explicit Lane(const Script& script) : run_{script, *this}, queues_(script.roles.size()) {}

  [[nodiscard]] Run& run() noexcept { return run_; }

  // Returns null once the seat's run has started. Otherwise the seat has left, and the result is
  // what to throw.
  [[nodiscard]] std::exception_ptr enter(Seat& seat, Duration patience) noexcept;

  void run_ended(Effects& effects) noexcept { reopen(effects); }

  // The seat that is evaluating the guard, if a member of its cast should have left by `time`.
  [[nodiscard]] const Seat* overdue_evaluator(TimePoint time) const noexcept;

  // The cast that is playing, or the seat that is evaluating the guard; or none.
  [[nodiscard]] std::span<Seat* const> occupants() const noexcept;

  // How many players are in `play` here. Guarded by the engine's lock.
  std::size_t users = 0;

 private:
  enum class State : std::uint8_t { open, evaluating, blocked, running };

  // One player's progress through `enter`.
  struct Entrant {
    Seat& seat;
    Duration patience;
    TimePoint deadline;
    bool out_of_time = false;
    std::exception_ptr error = nullptr;
    std::shared_ptr<Watch> watch = nullptr;  // If this player last found the guard false.
    std::size_t closed_runs = 0;             // See Admission.
    TimePoint next_poll = never;
  };

  [[nodiscard]] bool is_cast(const Seat& seat) const noexcept {
    return filled_ == queues_.size() && queues_[seat.role].front() == &seat;
  }
  [[nodiscard]] static bool wants_out(const Entrant& entrant) noexcept;
  void evaluate(Entrant& entrant, Section& section) noexcept;
  [[nodiscard]] bool wait(Entrant& entrant, Section& section) noexcept;
  void wait_for_guard(Entrant& entrant, Section& section) noexcept;
  // Declares a wait that only a player inside the outermost `runs` could end.
  void block(Seat& seat, Waiter& waiter, std::size_t runs, Section& section) const noexcept;
  [[nodiscard]] std::exception_ptr withdraw(Entrant& entrant, Section& section) noexcept;
  [[nodiscard]] std::exception_ptr reason_to_leave(const Entrant& entrant) const;
  [[nodiscard]] std::string explain_delay(const Seat& seat) const;
  void dequeue(Seat& seat) noexcept;
  void reopen(Effects& effects) noexcept;

  Run run_;
  std::vector<List<Seat>, OwnLines<List<Seat>>> queues_;
  std::size_t filled_ = 0;
  State state_ = State::open;
  Seat* evaluator_ = nullptr;  // While evaluating or blocked.
  bool cancelled_ = false;
};

}  // namespace troupe::detail
