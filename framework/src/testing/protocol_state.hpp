#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "troupe/observer.hpp"

// The state machine of the interaction protocol's interface. It is written from the protocol's
// definition and the outline alone, so that it does not repeat the engine's mistakes.
namespace troupe::detail::monitoring {

// The rule that an event breaks; empty if it breaks none.
using Rule = std::string_view;

// Players that may meet: of one interaction and key, in one enclosing run.
using QueueAddress = std::tuple<const Outline*, std::uint64_t, std::string>;

struct Queues {
  std::uint64_t number = 0;
  std::vector<std::size_t> waiting;  // By role.
  std::size_t runs = 0;
  std::size_t offers = 0;  // Of those that are waiting.
};

struct Enrolment {
  QueueAddress address;
  std::size_t role = 0;
  std::uint64_t run = 0;
  bool in_role = false;
};

struct RunRecord {
  enum class Phase : std::uint8_t { starting, performing, asserted, resolved, ended };
  struct Part {
    std::uint64_t player = 0;
    bool started = false;
    bool lost = false;  // With its node.
  };

  QueueAddress address;
  std::vector<Part> parts;
  Phase phase = Phase::starting;
  std::size_t stage = 0;
  std::size_t unstopped = 0;  // Roles of this stage; once it has ended, players still to leave.
  bool interrupted = false;
  std::set<std::size_t> raised = {};

  // What may follow a resolution: a handler, or none. A nested run's stop may or may not have been
  // passed on, so there can be two answers.
  std::vector<std::optional<std::size_t>> next = {};
  bool compensated = false;
  bool rolled_back = false;
  std::map<std::size_t, unsigned> retries = {};
  std::map<std::uint64_t, std::uint64_t> owed = {};  // From each compensation to its player.

  // Places among the outline's stops: the strongest that has tripped, and the one last resolved.
  std::optional<std::size_t> tripped = {};
  std::optional<std::size_t> served = {};
  bool must_be_undone = false;  // For a switch that defers compensations.
  bool left_to_parent = false;  // By one of an enclosing run.
  std::string decision = {};    // In this stage.

  bool handled = false;
  bool stopped = false;
  bool abandoned = false;
  bool compensation_threw = false;
  bool nested_stopped = false;
  bool nested_failed = false;
  bool nested_deferred = false;
  std::string outcome = {};
};

// Each function takes one kind of event.
class ProtocolState {
 public:
  explicit ProtocolState(bool partial) : partial_{partial} {}

  [[nodiscard]] Rule enrol(const Event& event);
  [[nodiscard]] Rule withdraw(const Event& event);
  [[nodiscard]] Rule offer(const Event& event);
  [[nodiscard]] Rule drop_offer(const Event& event);
  [[nodiscard]] Rule choose(const Event& event);
  [[nodiscard]] Rule start_run(const Event& event);
  [[nodiscard]] Rule start_role(RunRecord& run, const Event& event);
  [[nodiscard]] Rule end_role(RunRecord& run, const Event& event);
  [[nodiscard]] Rule register_undo(RunRecord& run, const Event& event);
  [[nodiscard]] Rule keep_resource(const Event& event);
  [[nodiscard]] Rule release_resource(RunRecord& run, const Event& event);
  [[nodiscard]] Rule pause_role(const Event& event);
  [[nodiscard]] Rule resume_role(const Event& event);
  [[nodiscard]] Rule note_question(const Event& event) const;
  [[nodiscard]] static Rule defer(RunRecord& run, const Event& event);
  [[nodiscard]] Rule end_run(RunRecord& run, const Event& event);
  [[nodiscard]] Rule leave(RunRecord& run, const Event& event);

  // Null if the run is unknown.
  [[nodiscard]] RunRecord* find_run(std::uint64_t run);
  // Whether the event belongs to a run that began before a partial trace did.
  [[nodiscard]] bool predates(const Event& event) const;

  [[nodiscard]] bool has_run(std::uint64_t run) const { return runs_.contains(run); }
  [[nodiscard]] bool is_in_role(std::uint64_t player) const;

  // Of the queues that the last event changed.
  struct {
    std::uint64_t number = 0;
    std::size_t runs = 0;
    bool could_start = false;
  } last_queues;

 private:
  [[nodiscard]] Rule lose(RunRecord& run, const Event& event);
  [[nodiscard]] Rule join_queue(const Event& event);
  [[nodiscard]] Rule leave_queue(const Enrolment& enrolment, Rule otherwise);
  // Nothing if the player has no such offer.
  [[nodiscard]] std::optional<Enrolment> take_offer(const Event& event);
  [[nodiscard]] Enrolment* innermost(std::uint64_t player);
  void pop_enrolment(std::uint64_t player);
  template <class Change>
  [[nodiscard]] Rule change_queues(const QueueAddress& address, const Change& change);

  bool partial_;
  std::map<QueueAddress, Queues> queues_;
  std::uint64_t queues_made_ = 0;
  std::map<std::uint64_t, std::vector<Enrolment>> players_;              // Outermost first.
  std::map<std::pair<std::uint64_t, std::uint64_t>, Enrolment> offers_;  // By player and place.
  std::map<std::uint64_t, RunRecord> runs_;
  std::set<std::uint64_t> paused_players_;
  std::map<std::uint64_t, std::uint64_t> kept_resources_;  // How many each player has, if any.
};

[[nodiscard]] std::size_t count_survivors(const RunRecord& run);

// These concern only the run itself; see protocol_stages.cpp.
[[nodiscard]] Rule start_stage(RunRecord& run, const Event& event);
[[nodiscard]] Rule note_raise(RunRecord& run, const Event& event);
[[nodiscard]] Rule raise_outside_roles(RunRecord& run, const Event& event);
[[nodiscard]] Rule abandon(RunRecord& run, const Event& event);
[[nodiscard]] Rule note_decision(RunRecord& run, const Event& event);
// For the first event of an undo that follows a handler with no resolution between.
void give_up_if_due(RunRecord& run, const Outline& outline);
[[nodiscard]] Rule meet_assertion(RunRecord& run, const Event& event);
[[nodiscard]] Rule resolve_stage(RunRecord& run, const Event& event);
[[nodiscard]] Rule compensate(RunRecord& run, const Event& event);
[[nodiscard]] Rule roll_back(RunRecord& run, const Event& event);
[[nodiscard]] Rule judge_outcome(const RunRecord& run, const Event& event);

}  // namespace troupe::detail::monitoring
