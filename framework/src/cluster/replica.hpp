#pragma once

#include <deque>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "cluster/wire.hpp"

namespace troupe::cluster::detail {

// One run, as every node sees it.
struct RunState {
  enum class Phase : std::uint8_t { admitting, running, ended, rejected, dissolved };
  struct Entry {
    std::size_t member = 0;
    std::uint64_t number = 0;
    bool shielded = false;
    bool timed = false;
  };
  struct Resolved {
    StageIndex stage = 0;
    NodeIndex node = 0;
    std::vector<Raise> raises;
  };
  struct Undo {
    std::size_t member = 0;
    std::uint64_t number = 0;
  };
  struct Mailbox {
    std::size_t capacity = 0;
    std::deque<std::string> messages;
    std::deque<std::size_t> senders;
    std::deque<std::size_t> receivers;
  };

  RunState(Shape its_shape, std::string its_key, std::size_t its_parent,
           std::vector<Entry> its_cast)
      : shape{std::move(its_shape)},
        key{std::move(its_key)},
        parent{its_parent},
        cast{std::move(its_cast)} {}
  ~RunState() = default;
  RunState(const RunState&) = delete;
  RunState& operator=(const RunState&) = delete;

  [[nodiscard]] bool is_over() const noexcept { return phase >= Phase::ended; }
  [[nodiscard]] bool is_interrupted() const noexcept {
    return phase == Phase::running && protocol.interrupted();
  }
  [[nodiscard]] bool has_committed() const noexcept {
    return verdict == Verdict::normal || verdict == Verdict::recovered;
  }

  const Shape shape;
  const Plan plan = shape.plan();
  const std::string key;
  const std::size_t parent;       // `none` at the top.
  const std::vector<Entry> cast;  // By role.

  Phase phase = Phase::admitting;
  // Counts rounds of guards, and then steps. A stage's assertion has the same as the stage.
  std::uint64_t epoch = 0;
  std::set<std::size_t> awaited;  // The members that have yet to act in this one.

  bool blocked = false;
  bool was_blocked = false;
  bool shut = false;           // No outsider can open it.
  std::uint64_t tried_at = 0;  // The progress of its family when this round began.
  std::pair<std::uint64_t, std::string> rejection;

  Protocol protocol{plan};
  std::vector<Raise> raised;
  std::vector<Raise> resolving;
  NodeIndex resolved_to = none;
  std::optional<Raise> resolver_failure;
  std::vector<Resolved> history;
  std::map<std::uint64_t, Undo> compensations;  // In order of time.
  std::vector<Report> compensation_errors;
  std::vector<Report> nested_compensation_errors;
  std::map<std::string, Mailbox> mailboxes;
  bool stop_requested = false;

  std::map<Incarnation, std::uint64_t> votes;  // With the time on each node's clock.
  Verdict verdict = Verdict::open;
  std::uint64_t timestamp = 0;
};

// A top-level run and those nested in it. Every node applies the same moves in the order in which
// etcd took them, and so comes to the same decisions; the last vote to be written is the commit.
// It drives the Protocol, and like that has no locks, clocks, I/O or user code.
//
// replica.cpp has the steps of a run, and replica_waits.cpp entry, channels and stalls.
class Replica {
 public:
  struct Member {
    Casting player;
    bool lost = false;
    std::size_t run = 0;               // The innermost that it has started.
    std::optional<Move> waiting = {};  // An enrol, send or receive that has not been answered.
    bool admitting = false;            // That enrolment is in a cast.
    std::vector<std::size_t> castings = {};  // The nested runs that it has been cast in.

    // Its latest request to be answered.
    std::uint64_t answered = 0;
    std::string message = {};
    std::string deadlock = {};
  };

  // Throws Error if the record is malformed.
  Replica(std::string its_id, const RunRecord& record);

  // A malformed entry aborts the run, on every node alike.
  void apply(const std::vector<Move>& moves);
  void spoil(const std::string& why);
  // For a node that is cut off: from here on it is alone, and can only undo.
  void isolate(Incarnation own, const std::string& why);

  [[nodiscard]] const RunState& run(std::size_t index) const { return runs_.at(index); }
  [[nodiscard]] const std::set<std::size_t>& live_runs() const noexcept { return live_; }
  [[nodiscard]] const std::vector<Member>& members() const noexcept { return members_; }
  // Of a node's players in a run, the first does what must be done once on that node.
  [[nodiscard]] bool leads(const RunState& run, std::size_t member) const;

  // Whether the member's place in the queue has been used up.
  [[nodiscard]] bool has_consumed(std::size_t member) const {
    return runs_[0].phase != RunState::Phase::dissolved || members_[member].answered != 0;
  }
  // The members whose nodes have not left, and may yet need to know how it ended.
  [[nodiscard]] std::vector<Casting> needed_by() const;

  const std::string id;

 private:
  void make(const Move& move);
  void respond(std::size_t index, const Move& move);
  void start(std::size_t index);
  void begin_step(std::size_t index);
  void end_step(std::size_t index);
  static void end_resolution(RunState& run);
  void end(std::size_t index, Verdict verdict);
  void await_leads(RunState& run) const;
  void raise(std::size_t index, Raise raise);
  void abandon_nested(std::size_t index);
  void lose(Incarnation incarnation, const std::optional<std::string>& why_alone);
  void go_on_without(std::size_t index, const std::set<std::size_t>& gone,
                     const std::optional<std::string>& why_alone);
  [[nodiscard]] static Raise built_in(const RunState& run, NodeIndex node, Cause cause,
                                      std::string message, std::size_t role = none);

  void open(Shape shape, std::string key, std::size_t parent, std::vector<RunState::Entry> cast);
  void try_guards(std::size_t index);
  void judge_guards(std::size_t index, const Move& move);
  void close_entry(std::size_t index, RunState::Phase phase);
  void withdraw(const Move& move);
  void match(const Move& like);
  void use_channel(const Move& move);
  void cancel(const Move& move);
  void deliver(RunState::Mailbox& mailbox);
  void answer(std::size_t member);
  void forget_wait(std::size_t member);
  [[nodiscard]] bool is_stuck(std::size_t member, std::size_t index) const;
  [[nodiscard]] std::string describe_stall(const RunState& run) const;
  [[nodiscard]] bool confirm_guards(const RunState& run);
  void break_stalls();

  std::vector<Member> members_;
  std::deque<RunState> runs_;
  std::set<std::size_t> live_;
  std::vector<std::size_t> queue_;  // The members that have enrolled for nested runs, oldest first.
  std::uint64_t compensations_ = 0;
  std::uint64_t progress_ = 0;  // Counts the moves that may follow a change to an object.
  std::set<Incarnation> left_;
};

}  // namespace troupe::cluster::detail
