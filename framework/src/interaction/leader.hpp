#pragma once

#include <optional>
#include <vector>

#include "interaction/role_driver.hpp"

namespace troupe::detail {

// Takes the steps that the machine asks of a whole process, on the player that it has asked: in
// general the last whose role has stopped. There is no coordinator thread. Each function is entered
// and left with the family's lock held, and lets go of it while the application's code runs.
//
// leader.cpp has the start of a run, its stages and its recovery; leader_undo.cpp has compensations
// and rollbacks; and leader_commit.cpp has the vote and the end.
class Leader {
 public:
  Leader(RoleDriver& driver, FamilyLock& lock) noexcept
      : driver_{driver}, run_{driver.run}, state_{driver.run.state}, lock_{lock} {}

  // Takes one step, or waits for the answer to its vote.
  void lead() noexcept;

  // For the last role of a node to stop. Saves a trip by voting now, if there is nothing to check
  // and nothing that would have to wait, or be left undone, meanwhile.
  [[nodiscard]] std::optional<std::uint64_t> vote_early() noexcept;

 private:
  // Lets go of the lock, and lets only `signals` interrupt the player meanwhile.
  class Unlocked {
   public:
    explicit Unlocked(Leader& leader, Signals signals = signal::none) noexcept
        : player_{leader.driver_.player},
          lock_{leader.lock_},
          unshielded_{std::exchange(player_.unshielded, signals)} {
      lock_.unlock();
    }
    ~Unlocked() {
      player_.allow_preemption();
      player_.unshielded = unshielded_;
      lock_.lock();
    }
    Unlocked(const Unlocked&) = delete;
    Unlocked& operator=(const Unlocked&) = delete;

   private:
    PlayerState& player_;
    FamilyLock& lock_;
    Signals unshielded_;
  };

  // Runs the application's code for the whole process, and returns what it raises.
  template <class Work>
  [[nodiscard]] std::optional<Raising> try_for_run(const Work& work) noexcept {
    const Unlocked unlocked{*this, run_.signal() | (driver_.outside_signals & signal::lost)};
    bool interrupted = false;
    std::optional<Raising> fault = driver_.try_to(none, work, interrupted);
    driver_.pack(fault);
    return fault;
  }
  // Counts those that hold in `passed`.
  void require(const std::vector<Check>& checks, const char* failure, std::size_t& passed) const;

  [[noreturn]] void fail_assertion(const char* failure) const;

  void start_run() noexcept;
  void take_cast_unchecked() noexcept;
  void report_start() noexcept;
  void catch_up() noexcept;
  void report_remote_news(std::uint64_t before_epoch) noexcept;
  void start_stage() noexcept;
  void start_deadline() noexcept;
  void resolve_faults() noexcept;
  [[nodiscard]] move::Resolved propose_resolution() noexcept;
  void conclude_resolution() noexcept;
  void report_decision() noexcept;
  void compensate() noexcept;
  enum class Deferral : std::uint8_t { over, put_off, player_lost };
  // Waits for as long as a switch defers the compensation.
  [[nodiscard]] Deferral await_reset() noexcept;
  // Returns false if it has been cut short, and is to have another turn after the reset.
  [[nodiscard]] bool run_compensation(std::uint64_t number, bool is_forbidden,
                                      std::optional<Raising>& fault) noexcept;
  [[nodiscard]] std::optional<Raising> run_task_of(RoleDriver::Compensation& compensation) noexcept;
  void roll_back() noexcept;
  void back_off() noexcept;
  // Adds faults of the machine's to `own`, or drops them for want of memory.
  void take_faults(std::vector<Raising>& kept, std::size_t begin, std::size_t end,
                   std::vector<Raising>& own) noexcept;
  void discard_unread_messages() noexcept;

  void check_assertion() noexcept;
  void prepare();
  [[nodiscard]] std::uint64_t cast_vote() noexcept;
  void await_decision() noexcept;
  void cancel_prepare() noexcept;
  void finish() noexcept;
  [[nodiscard]] bool ends_without_trace() const noexcept;
  void end_in_full() noexcept;
  [[nodiscard]] RunResult end_transaction(Verdict verdict, std::vector<Raising>& errors) noexcept;
  void discard_leftovers(List<Message>& unread) noexcept;
  [[nodiscard]] std::shared_ptr<const Ending> take_ending(Verdict decided,
                                                          const std::exception_ptr& store_failure,
                                                          std::vector<Raising>& errors) noexcept;
  void dismiss(const RunResult& result) noexcept;

  RoleDriver& driver_;
  LocalRun& run_;
  RunState& state_;
  FamilyLock& lock_;
};

}  // namespace troupe::detail
