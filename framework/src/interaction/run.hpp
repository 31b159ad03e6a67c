#pragma once

#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "interaction/compensations.hpp"
#include "interaction/mailboxes.hpp"
#include "interaction/protocol.hpp"
#include "interaction/seat.hpp"
#include "runtime/cache_line.hpp"
#include "transaction/transaction.hpp"

namespace troupe::detail {

class DeadlineTimer;
class Lane;

// Drives the Protocol for players in one process, one run after another.
//
// There is no coordinator. The last role to stop becomes the leader, and does what the protocol
// asks, with the lock released, while the others wait for an order. run.cpp has what every player
// does and what can come from outside; leader.cpp has the leader's steps.
class Run final : public LockWaitListener, public Objects {
 public:
  Run(const Script& script, Lane& lane);
  ~Run() = default;
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  // Only while nobody is using the lane. `parent` is null at the top level.
  void place(Run* parent, const std::string& key);

  [[nodiscard]] const Script& script() const noexcept { return script_; }
  [[nodiscard]] const std::string& key() const noexcept { return key_; }
  [[nodiscard]] Run* parent() const noexcept { return parent_; }
  [[nodiscard]] Family& family() const noexcept { return *family_; }
  [[nodiscard]] std::size_t depth() const noexcept { return depth_; }
  [[nodiscard]] Signals signal() const noexcept { return signal::run_at(depth_); }

  // By role. The lane fills them in before it evaluates the guard.
  [[nodiscard]] std::span<Seat*> seats() noexcept { return seats_; }
  [[nodiscard]] std::span<Seat* const> seats() const noexcept { return seats_; }
  [[nodiscard]] Transaction& transaction() noexcept { return transaction_; }
  [[nodiscard]] const Transaction& transaction() const noexcept { return transaction_; }
  void begin_transaction(std::uint64_t age);

  // Starts the run, whose transaction has begun. `seat` then goes on to `take_part`, like the rest.
  void start(Seat& seat, Section& section);
  // Plays the seat's role in every stage, and returns when the run is over.
  void take_part(Seat& seat) noexcept;

  // In a simulation, begins a step that comes after every seat's arrival, whichever was last.
  void follow_arrivals(const Seat& seat) const noexcept;

  // These need the family's lock.
  bool raise(Raising raising, Effects& effects) noexcept;
  // One of the built-in exceptions, with the message that `describe` makes.
  template <class Describe>
  bool raise_own(std::size_t role, NodeIndex node, Effects& effects,
                 const Describe& describe) noexcept {
    return raise(
        raise_in_any_case(role, [&] { return raise_built_in(script_, role, node, describe()); }),
        effects);
  }
  bool request_stop(Effects& effects);
  void notice_loss(Seat& seat, Effects& effects) {
    if ((seat.player.pending() & seat.outside_signals & signal::lost) != signal::none)
      raise_loss(seat, effects);
  }
  // Raises Timeout if it is due. Returns the deadline still to come, or `never`.
  TimePoint expire(TimePoint time, Effects& effects) noexcept;
  [[nodiscard]] bool is_performing_undisturbed() const noexcept {
    return protocol_.step() == Step::perform && !protocol_.interrupted();
  }
  [[nodiscard]] const Protocol& protocol() const noexcept { return protocol_; }
  [[nodiscard]] std::uint64_t id() const noexcept { return id_; }
  [[nodiscard]] const Lane& lane() const noexcept { return lane_; }
  // Null while the roles are playing.
  [[nodiscard]] const Seat* leader() const noexcept { return leader_; }
  // Whether the latest stage's deadline has passed, even if the stage ended in time.
  [[nodiscard]] bool is_past_deadline(TimePoint time) const noexcept {
    return time >= stage_deadline_;
  }
  // Counts the guards, stages, compensations and other steps that this object has ever begun.
  std::uint64_t steps_begun = 0;
  std::size_t last_seen_free = 0;

  // For the roles' Act.
  [[nodiscard]] Mailboxes& mailboxes() noexcept { return mailboxes_; }
  // Returns its number.
  [[nodiscard]] std::uint64_t add_compensation(Seat& seat, std::unique_ptr<Task> task);
  [[nodiscard]] std::stop_token stop_token();
  [[nodiscard]] const std::vector<Resolution>& history() const noexcept { return history_; }

  [[nodiscard]] const void* object_of(const RoleId& role) const override {
    return seats_[script_.index_of(role)]->object;
  }
  [[nodiscard]] bool is_here(const RoleId& /*role*/) const override { return true; }

  void lock_wait_begins(TrackedWait& wait) noexcept override;
  void lock_wait_ends(TrackedWait& wait) noexcept override;

 private:
  // What every player does.
  void perform(Seat& seat) noexcept;
  void await_order(Seat& seat, Section& section) noexcept;
  void abandon(Effects& effects) noexcept;
  void raise_loss(Seat& seat, Effects& effects);
  // Makes the players' signals agree with the protocol.
  void signal_players(Effects& effects) noexcept {
    if (protocol_.interrupted() || signalled_) change_signals(effects);
  }
  void change_signals(Effects& effects) noexcept;
  [[nodiscard]] static bool is_shielded(const Seat& seat) noexcept;

  // The leader's steps. Each is entered and left with the lock held.
  void lead(Seat& seat, Section& section) noexcept;
  void start_stage(Seat& seat, Section& section) noexcept;
  void cancel_deadline(Effects& effects) noexcept;
  void check_assertion(Seat& seat, Section& section) noexcept;
  void resolve_faults(Seat& seat, Section& section) noexcept;
  [[nodiscard]] std::optional<Resolution> try_to_resolve(Seat& seat, Section& section) noexcept;
  void report_faults(const Seat& seat) noexcept;
  void keep_compensation_errors(std::span<const Raised> errors, std::vector<Raised>& kept) noexcept;
  [[nodiscard]] bool compensate(Seat& seat, Section& section) noexcept;
  void roll_back(Seat& seat, Section& section) noexcept;
  void back_off(Seat& seat, Section& section) noexcept;
  void finish(Seat& seat, Section& section) noexcept;
  template <class Work>
  void raise_from(Seat& seat, Section& section, const Work& work) noexcept;
  void require(const std::vector<Check>& checks, const char* failure) const;
  [[nodiscard]] std::shared_ptr<const Ending> take_ending(
      const std::exception_ptr& unknown) noexcept;

  const Script& script_;
  Lane& lane_;
  std::string key_;
  Run* parent_ = nullptr;
  std::size_t depth_ = 0;
  Family own_family_;
  Family* family_ = &own_family_;

  // Guarded by the family's lock.
  Protocol protocol_;
  std::vector<Seat*, OwnLines<Seat*>> seats_;
  std::vector<Raising> raised_;
  TimePoint deadline_ = never;
  TimePoint stage_deadline_ = never;  // Like `deadline_`, but it stays once it has passed.
  std::shared_ptr<DeadlineTimer> timer_;
  const Seat* leader_ = nullptr;
  bool signalled_ = false;
  bool stop_requested_ = false;
  bool fault_unrecorded_ = false;  // For want of memory.
  std::stop_source stop_source_{std::nostopstate};
  Mailboxes mailboxes_;
  Compensations compensations_;

  // Changed only by the leader.
  Transaction transaction_;
  std::uint64_t id_ = 0;
  Observers observers_;
  std::vector<Raising> resolving_;
  std::vector<Resolution> history_;
  std::vector<Raised> compensation_errors_;
  std::vector<Raised> nested_compensation_errors_;
  bool compensation_error_unrecorded_ = false;  // For want of memory.
  bool locks_given_up_ = false;
};

}  // namespace troupe::detail
