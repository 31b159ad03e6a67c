#pragma once

#include <utility>

#include "interaction/machine/run_state.hpp"

namespace troupe::detail {

// What the machine says has happened, for a link that follows players in other processes.
class MachineEvents {
 public:
  MachineEvents(const MachineEvents&) = delete;
  MachineEvents& operator=(const MachineEvents&) = delete;

  virtual void cast_formed(RunState& run) = 0;
  virtual void run_started(RunState& run) = 0;
  virtual void role_stopped(Participant& who, bool interrupted, const Raising* fault) = 0;
  // Before the outcome is decided.
  virtual void role_lost(Participant& who) = 0;
  virtual void compensation_added(Participant& who, std::uint64_t number) = 0;
  virtual void compensated(Participant& who, std::uint64_t number, const Raising* error) = 0;
  // The site of `leader` is out of a top-level run that committed, but may not have done so itself.
  virtual void commit_unconfirmed(Participant& leader) = 0;
  // The machine refers to it no more, once the orders have been taken.
  virtual void released(Participant& who) = 0;

 protected:
  MachineEvents() = default;
  ~MachineEvents() = default;
};

// What comes out of one move, for the drivers of this process. It needs no memory of its own.
class Orders {
 public:
  // For a move that comes out of a log.
  explicit Orders(MachineEvents& listener) noexcept : events{&listener} {}
  // For one that is made at once, by a driver that will see the result for itself.
  explicit Orders(const Participant* mover) noexcept : mover_{mover} {}

  [[nodiscard]] bool is_empty() const noexcept { return is_empty_; }

  // The participant has a new order, a new standing, or the answer to its request.
  void tell(Participant& who) noexcept {
    if (&who == mover_ || who.driver == nullptr || std::exchange(who.told, true)) return;
    is_empty_ = false;
    who.next_told = nullptr;
    (first_told_ == nullptr ? first_told_ : last_told_->next_told) = &who;
    last_told_ = &who;
  }

  void tell_of_interruption(RunState& run) noexcept {
    if (run.local == nullptr || std::exchange(run.changed, true)) return;
    is_empty_ = false;
    run.next_changed = std::exchange(first_changed_, &run);
  }

  // The wait of this member of a stalled run must end in Deadlock, with the run's description of
  // it.
  void break_off_wait_of(Participant& victim) noexcept {
    is_empty_ = false;
    stall_victim_ = &victim;
  }

  // These three return null when there are no more.
  [[nodiscard]] Participant* take_stall_victim() noexcept {
    return std::exchange(stall_victim_, nullptr);
  }
  [[nodiscard]] Participant* take_told() noexcept {
    Participant* const who = first_told_;
    if (who == nullptr) return nullptr;
    first_told_ = who->next_told;
    who->told = false;
    return who;
  }
  // A run whose interruption has begun or ended.
  [[nodiscard]] RunState* take_changed() noexcept {
    RunState* const run = first_changed_;
    if (run == nullptr) return nullptr;
    first_changed_ = run->next_changed;
    run->changed = false;
    return run;
  }

  MachineEvents* const events = nullptr;

 private:
  const Participant* mover_ = nullptr;
  Participant* first_told_ = nullptr;
  Participant* last_told_ = nullptr;
  RunState* first_changed_ = nullptr;
  Participant* stall_victim_ = nullptr;
  bool is_empty_ = true;
};

}  // namespace troupe::detail
