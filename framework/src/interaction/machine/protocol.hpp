#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <tuple>
#include <vector>

#include "troupe/decision.hpp"

namespace troupe::detail {

using NodeIndex = std::size_t;
using StageIndex = std::size_t;

inline constexpr std::size_t none = std::numeric_limits<std::size_t>::max();
inline constexpr StageIndex body_stage = 0;

// The shape of an interaction, with none of its code.
struct Plan {
  struct Handling {
    NodeIndex exception;
    StageIndex handler;
  };
  struct Stage {
    std::vector<Handling> handlers;
    bool rollback_first = false;
    unsigned retries = 0;
    bool with_survivors = false;
  };
  struct Stop {
    StageIndex handler = none;
    bool defers = false;
  };

  std::size_t roles = 0;
  std::vector<NodeIndex> parents;  // Of each node of the exception tree; `none` for the root.
  std::vector<Stage> stages;
  std::vector<Stop> stops = {};  // A switch's place here is its rank, and 0 is the strongest.
};

// What the protocol wants done next. Each names the event that reports it done.
enum class Step : std::uint8_t {
  perform,          // Every role plays `stage()`: role_stopped, once for each.
  wait,             // Other roles are still playing.
  check_assertion,  // asserted; a false one is raised first.
  resolve,          // resolved.
  compensate,       // compensated.
  roll_back,        // Restore the objects for a handler: rolled_back.
  back_off,         // Pause before the body is retried: backed_off.
  commit,           // ended.
  abort,            // ended.
  leave,            // The run is over.
};

enum class Cause : std::uint8_t {
  fault,
  stop,     // A fault after which the body is never retried.
  abandon,  // No handler may run: a player is lost, or the enclosing stage is interrupted.
};

// A commit becomes `unknown` if its driver cannot tell whether it took effect.
enum class Verdict : std::uint8_t { open, normal, recovered, aborted, failed, unknown };

// Which step of a run follows which, from its first stage to its outcome. It knows nothing of who
// takes a step: stages.cpp sees to that, and reports each one here when it is complete.
class Protocol {
 public:
  explicit Protocol(const Plan& plan) : plan_{&plan}, retries_used_(plan.stages.size()) {}

  [[nodiscard]] Step begin() noexcept;

  // May come at any time. Returns false if the outcome is already settled.
  [[nodiscard]] bool raise(Cause cause) noexcept;

  // Comes before the raise of its fault. Returns false if the outcome is already settled, or the
  // run has been stopped by a switch that is at least as strong.
  [[nodiscard]] bool trip(std::size_t rank) noexcept;
  // Compensations have been put off for the handler of a switch that does not itself defer them.
  void require_undoing() noexcept { must_be_undone_ = true; }
  // By a role of the handler under way.
  void decide(Decision decision) noexcept;

  // A role takes no part in later stages, which only handlers with survivors can then be. The
  // caller raises the loss, and reports the role as stopped if it was playing.
  void lose_role() noexcept { ++lost_; }

  [[nodiscard]] Step role_stopped() noexcept;
  [[nodiscard]] Step asserted() noexcept;
  // Asks to resolve again if more has been raised meanwhile.
  [[nodiscard]] Step resolved(NodeIndex exception) noexcept;
  [[nodiscard]] Step compensated(bool all_succeeded) noexcept;
  // In place of `compensated`, for a rollback that is interrupted and may not go on for now.
  [[nodiscard]] Step rollback_put_off() noexcept { return resolve(); }
  [[nodiscard]] Step rolled_back() noexcept;
  [[nodiscard]] Step backed_off() noexcept;
  [[nodiscard]] Step ended() noexcept { return step_ = Step::leave; }

  [[nodiscard]] Step step() const noexcept { return step_; }
  [[nodiscard]] StageIndex stage() const noexcept { return stage_; }
  // Whether something has been raised that is not yet resolved.
  [[nodiscard]] bool interrupted() const noexcept { return interrupted_; }
  [[nodiscard]] bool abandoned() const noexcept { return abandoned_; }
  [[nodiscard]] Verdict verdict() const noexcept { return verdict_; }
  // The handler chosen last, or `none`.
  [[nodiscard]] StageIndex handler() const noexcept { return handler_; }
  [[nodiscard]] unsigned retries_by(StageIndex handler) const { return retries_used_[handler]; }
  [[nodiscard]] unsigned attempt() const noexcept { return attempt_; }
  // Whether the body will follow the stage under way, if that ends well.
  [[nodiscard]] bool retries() const noexcept {
    return plan_->stages[stage_].retries > 0 && decision_ != Decision::finish;
  }
  // In the latest stage, unless something was raised there.
  [[nodiscard]] std::optional<Decision> decision() const noexcept { return decision_; }
  // The ranks of the strongest switch that has tripped, and of the one whose turn has come; or
  // `none`.
  [[nodiscard]] std::size_t tripped() const noexcept { return tripped_; }
  [[nodiscard]] std::size_t served() const noexcept { return served_; }
  [[nodiscard]] bool has_unresolved_trip() const noexcept { return tripped_ < served_; }
  // A switch that defers compensations has stopped it, so it is undone whatever its handler does.
  [[nodiscard]] bool must_be_undone() const noexcept { return must_be_undone_; }

  // All that changes, for a snapshot.
  [[nodiscard]] auto fields() noexcept {
    return std::tie(retries_used_, step_, verdict_, stage_, handler_, performing_, lost_, attempt_,
                    interrupted_, raised_while_resolving_, stopped_, abandoned_, tripped_, served_,
                    must_be_undone_, decision_);
  }

 private:
  [[nodiscard]] Step perform(StageIndex stage) noexcept;
  [[nodiscard]] Step resolve() noexcept;
  [[nodiscard]] Step give_up() noexcept;
  [[nodiscard]] bool can_run(StageIndex handler) const noexcept {
    return lost_ == 0 || plan_->stages[handler].with_survivors;
  }
  [[nodiscard]] StageIndex find_handler(NodeIndex exception) const noexcept;
  [[nodiscard]] StageIndex handler_of_switch() const noexcept;

  const Plan* plan_;
  std::vector<unsigned> retries_used_;
  Step step_ = Step::leave;
  Verdict verdict_ = Verdict::normal;
  StageIndex stage_ = body_stage;
  StageIndex handler_ = none;
  std::size_t performing_ = 0;
  std::size_t lost_ = 0;
  std::size_t tripped_ = none;
  std::size_t served_ = none;
  unsigned attempt_ = 1;
  std::optional<Decision> decision_;
  bool must_be_undone_ = false;
  bool interrupted_ = false;
  bool raised_while_resolving_ = false;
  bool stopped_ = false;
  bool abandoned_ = false;
};

}  // namespace troupe::detail
