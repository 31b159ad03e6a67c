#pragma once

#include <exception>
#include <memory>
#include <string>

#include "interaction/admission.hpp"
#include "interaction/role_driver.hpp"

namespace troupe::detail {

// The way of a player that has enrolled, to the start of its run. It checks the guards for its
// process when the machine says so, and withdraws at its deadline or when it is interrupted.
class Entry : public ListLink<> {
 public:
  Entry(RoleDriver& driver, Duration patience) noexcept
      : driver_{driver},
        run_{driver.run},
        participant_{driver.participant},
        patience_{patience},
        deadline_{driver.entry_deadline} {
    driver.entry = this;
  }

  // Returns null once the run has started, and then may have let go of the lock if the player has
  // its cue. Otherwise the player has left, and the result is what to throw.
  [[nodiscard]] std::exception_ptr enter(FamilyLock& lock) noexcept;

  // Has the player rejected, even if the switch is reset before it wakes. Needs the family's lock.
  void turn_away(const Latch& stop, Effects& effects) noexcept;

  // For one that has been ordered to watch a guard: whether it is about to have it checked again.
  [[nodiscard]] bool has_seen_change() const noexcept;
  // For the same: what the guard read. May be null.
  [[nodiscard]] const Watch* watch() const noexcept { return watch_.get(); }
  [[nodiscard]] std::size_t rank_of_false_guard() const noexcept { return rank_; }

 private:
  friend class OfferEntry;

  [[nodiscard]] std::exception_ptr enter_among_switches(FamilyLock& lock) noexcept;
  [[nodiscard]] std::exception_ptr await_start(FamilyLock& lock) noexcept;
  [[nodiscard]] bool is_barred_by_switch() noexcept;
  [[nodiscard]] bool may_check_guards() const noexcept;
  void check_guards(FamilyLock& lock) noexcept;
  void take_guards() noexcept;
  // Returns false if a guard would have had to wait for a lock, and then the machine knows.
  [[nodiscard]] bool check_guards_at_once(FamilyLock& lock) noexcept;
  [[nodiscard]] Admission evaluate_guards(PlayerState& player, TimePoint deadline,
                                          FamilyLock& lock) noexcept;
  void answer(Admission& admission, FamilyLock& lock) noexcept;
  void report_objection(Admission& admission, FamilyLock& lock) noexcept;
  void let_go_of_guards(FamilyLock& lock) noexcept;
  void vacate(FamilyLock& lock) noexcept;

  // Returns true, without the lock, if the player has its cue.
  [[nodiscard]] bool wait(FamilyLock& lock) noexcept;
  void watch_guard(FamilyLock& lock) noexcept;
  void have_guards_rechecked(FamilyLock& lock) noexcept;
  void start_clock() noexcept;
  [[nodiscard]] TimePoint time_to_leave() const noexcept;

  [[nodiscard]] bool wants_out() noexcept;
  // Returns false if the run has started after all.
  [[nodiscard]] bool withdraw(bool has_given_word, FamilyLock& lock) noexcept;
  [[nodiscard]] bool may_start_on_enrolment() const noexcept;
  void await_withdrawal(FamilyLock& lock) noexcept;
  void await_guard(FamilyLock& lock) noexcept;
  [[nodiscard]] std::exception_ptr leave(FamilyLock& lock) noexcept;
  void leave_guards(FamilyLock& lock) noexcept;
  [[nodiscard]] std::exception_ptr reason_to_leave() const;
  [[nodiscard]] std::string explain_delay() const;

  RoleDriver& driver_;
  LocalRun& run_;
  Participant& participant_;
  const Duration patience_;
  TimePoint deadline_;         // It moves on while the enclosing role is paused.
  TimePoint answer_due_ = {};  // In a cluster: when the machine should have answered the enrolment.
  TimePoint pledges_due_ = {};  // When choosers that were already there should have answered.
  bool out_of_time_ = false;
  std::exception_ptr error_;
  std::string delay_;
  std::uint64_t answered_round_ = 0;  // In which it last objected, pledged or declined.
  std::shared_ptr<Watch> watch_;      // If this player last found a guard false.
  std::size_t closed_runs_ = 0;       // See Admission.
  std::size_t rank_ = 0;              // Likewise.
  TimePoint next_poll_ = never;
  TimePoint waiting_since_ = never;
};

}  // namespace troupe::detail
