#pragma once

#include <deque>
#include <map>
#include <memory>

#include "cluster/contingent.hpp"
#include "interaction/admission.hpp"
#include "interaction/part.hpp"

namespace troupe::cluster::detail {

// One player's place in one interaction of a cluster, for the length of a call to `play`. It does
// whatever the replica awaits of it, and reports that as a move.
//
// delegate.cpp has what a role can ask for, delegate_entry.cpp the way in, and delegate_steps.cpp
// the steps of the run.
class Delegate final : public Part {
 public:
  Delegate(Venue& own_venue, Session& session, Guest& guest, const Bound& its_bound,
           std::size_t own_role, void* object, std::string key);
  ~Delegate();
  Delegate(const Delegate&) = delete;
  Delegate& operator=(const Delegate&) = delete;

  // Returns null after a normal run.
  [[nodiscard]] std::shared_ptr<const Ending> attend(Duration patience);
  // The same for a run nested in this one.
  [[nodiscard]] std::shared_ptr<const Ending> attend_nested(const Bound& nested,
                                                            std::size_t its_role, void* object,
                                                            const std::string& key,
                                                            Duration patience);

  [[nodiscard]] std::string describe() const override;
  // The node's own thread watches deadlines.
  void ring(TimePoint /*time*/) noexcept override { player.alarm = never; }
  [[nodiscard]] bool put(const Channel& channel, std::unique_ptr<Message>& message) override;
  [[nodiscard]] std::unique_ptr<Message> take(const Channel& channel) override;
  void put_back(const Channel& channel, std::unique_ptr<Message> message) noexcept override;
  void add_compensation(std::unique_ptr<Task> task) override;
  [[nodiscard]] JournalledTask::Origin origin() const override;
  [[nodiscard]] std::stop_token stop_token() override;
  [[nodiscard]] std::span<const Resolution> history() const override { return share_->history; }
  [[nodiscard]] unsigned attempt() const override { return attempt_; }
  [[nodiscard]] const std::string& key() const override { return key_; }

  [[nodiscard]] Share* share() const noexcept { return share_.get(); }
  [[nodiscard]] Transaction* enclosing_transaction() const noexcept { return outside_transaction_; }
  // These three need the node's lock.
  [[nodiscard]] std::optional<Straggler> straggler() const;
  void cast_in(const std::shared_ptr<Share>& share);
  void pass_on_interruption(Locked& locked);

  const Bound& bound;
  const std::size_t role;
  Delegate* const outer;

 private:
  struct Entrant {
    Duration patience;
    TimePoint deadline;
    std::uint64_t request = 0;
    std::uint64_t posted = 0;  // Its latest item in the outbox.
    bool withdrawing = false;
    bool out_of_time = false;
    bool signalled = false;
    std::string delay = {};
    std::exception_ptr error = nullptr;
  };
  // What the node's first player keeps from one round of guards to the next.
  struct Round {
    std::uint64_t epoch = 0;
    std::shared_ptr<Watch> watch = nullptr;
    TimePoint poll = never;
  };

  void enter(Entrant& entrant, Locked& locked);
  void enrol(Entrant& entrant, Locked& locked);
  [[nodiscard]] bool try_casting(Entrant& entrant, Locked& locked);
  void withdraw(Entrant& entrant, Locked& locked);
  void give_up_ticket(Entrant& entrant, Locked& locked, bool urgent);
  void await_admission(Entrant& entrant, Locked& locked);
  void try_guards(Entrant& entrant, Round& round, Locked& locked);
  void take_back_admission(Locked& locked);
  void doze(Entrant& entrant, Round& round, Locked& locked);
  [[nodiscard]] bool is_queued(const Entrant& entrant) const;
  [[nodiscard]] bool must_go(Entrant& entrant) const;
  [[noreturn]] void go(const Entrant& entrant);
  [[nodiscard]] std::string explain_delay() const;

  void take_part(Locked& locked);
  void begin_work(Step step) noexcept;
  void take_step(Locked& locked);
  void perform(Locked& locked);
  void check_assertion(Locked& locked);
  [[nodiscard]] std::optional<Raising> vote(Locked& locked);
  void resolve_faults(Locked& locked);
  void compensate(Locked& locked);
  void roll_back(Locked& locked);
  void back_off(Locked& locked);
  void await_others(Locked& locked);
  [[nodiscard]] std::shared_ptr<const Ending> end_transaction(Locked& locked);
  void finish(Locked& locked);
  void notice_loss(Locked& locked);
  template <class Work>
  [[nodiscard]] std::optional<Raising> lead(Locked& locked, const Work& work);
  void require(const std::vector<Check>& checks, const char* failure) const;
  void report(Move::Kind kind, const std::optional<Raising>& raising, Locked& locked,
              std::uint64_t amount = 0);

  // Returns false if the wait has ended in any other way than with an answer.
  [[nodiscard]] bool request(Move move, Locked& locked);
  [[nodiscard]] Move own_move(Move::Kind kind) const;
  [[nodiscard]] const Replica::Member& member() const {
    return family().replica->members()[member_];
  }
  [[nodiscard]] Contingent& family() const {
    return *(outer != nullptr ? outer->share_ : share_)->contingent;
  }
  [[nodiscard]] bool leads() const { return family().replica->leads(share_->run(), member_); }

  Session& session_;
  Guest& guest_;
  void* const object_;
  const std::string key_;
  const std::size_t member_;
  const std::size_t depth_;
  const std::uint64_t inherited_age_;
  const Signals signal_;
  const Signals outside_signals_;
  const Signals outside_unshielded_;
  const int outside_uncaught_;
  Transaction* const outside_transaction_;

  // Guarded by the node's lock.
  std::deque<std::shared_ptr<Share>> castings_;
  std::shared_ptr<Share> share_;
  std::optional<Step> working_on_;  // For the watchdog. `leave` is a guard.
  std::uint64_t steps_begun_ = 0;
  TimePoint entry_deadline_ = never;
  bool signalled_ = false;
  bool lost_ = false;

  // The player's own.
  std::uint64_t epoch_ = 0;
  StageIndex stage_ = body_stage;
  unsigned attempt_ = 1;
  TimePoint vote_deadline_ = never;
  std::map<Channel, std::unique_ptr<Message>> put_back_;  // For its own next `take`.
  std::optional<std::stop_callback<std::function<void()>>> on_runtime_closing_;
};

}  // namespace troupe::cluster::detail
