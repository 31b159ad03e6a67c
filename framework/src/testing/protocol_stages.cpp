// The course of one run: stages, resolution, handlers, undo and outcome.

#include <algorithm>
#include <utility>

#include "testing/protocol_state.hpp"

namespace troupe::detail::monitoring {
namespace {

using Phase = RunRecord::Phase;

bool all_stopped(const RunRecord& run) {
  return run.phase != Phase::starting && run.phase != Phase::ended && run.unstopped == 0;
}

bool may_follow(const RunRecord& run, std::optional<std::size_t> handler) {
  return run.phase == Phase::resolved && run.raised.empty() &&
         std::ranges::find(run.next, handler) != run.next.end();
}

bool is_retrying(const RunRecord& run, const Outline& outline) {
  return run.phase == Phase::asserted && outline.stages[run.stage].retries > 0 &&
         run.decision != "finish";
}

// From the node up to the root.
std::vector<std::size_t> ancestry(const Outline& outline, std::size_t exception) {
  std::vector<std::size_t> line;
  for (std::optional node = exception; node; node = outline.exceptions[*node].parent)
    line.push_back(*node);
  return line;
}

std::size_t expected_resolution(const Outline& outline, const std::set<std::size_t>& raised) {
  for (const auto& [members, result] : outline.combinations) {
    if (std::ranges::is_permutation(members, raised)) return result;
  }
  std::vector<std::size_t> common = ancestry(outline, *raised.begin());
  for (const std::size_t exception : raised) {
    common.erase(common.begin(), std::ranges::find_first_of(common, ancestry(outline, exception)));
  }
  return common.front();
}

bool belongs_to_switch(const Outline& outline, std::size_t stage) {
  return std::ranges::count(outline.stops, std::optional{stage}, &Outline::Stop::handler) > 0;
}

std::optional<std::size_t> handler_of_switch(const Outline& outline, std::size_t stop,
                                             bool any_lost) {
  const std::optional<std::size_t> handler = outline.stops[stop].handler;
  return handler && (!any_lost || outline.stages[*handler].with_survivors) ? handler : std::nullopt;
}

Rule note_trip(RunRecord& run, const Event& event) {
  const std::vector<Outline::Stop>& stops = event.interaction->stops;
  if (event.number > stops.size() || event.exception != "stopped")
    return "a trip is of one of the interaction's switches, and raises `stopped`";
  const std::size_t stop = event.number - 1;
  if (run.served && stop >= *run.served)
    return "only a stronger switch interrupts the handler of another";
  run.tripped = std::min(run.tripped.value_or(stop), stop);
  run.must_be_undone |= stops[stop].defers_compensations;
  return {};
}

std::optional<std::size_t> expected_handler(RunRecord& run, const Outline& outline,
                                            std::size_t exception, bool stopped, bool any_lost) {
  for (const std::size_t node : ancestry(outline, exception)) {
    for (std::size_t index = 0; index < outline.stages.size(); ++index) {
      const Outline::Stage& handler = outline.stages[index];
      if (handler.parent != run.stage || handler.handles != node) continue;
      if (belongs_to_switch(outline, index) || (any_lost && !handler.with_survivors)) continue;
      if (handler.retries == 0 || (!stopped && run.retries[index] < handler.retries)) return index;
    }
  }
  return std::nullopt;
}

// The number of exceptions, if it is none of them.
std::size_t exception_of(const Event& event) {
  const auto& exceptions = event.interaction->exceptions;
  return static_cast<std::size_t>(
      std::ranges::find(exceptions, event.exception, &Outline::Exception::name) -
      exceptions.begin());
}

void await_next(RunRecord& run, std::vector<std::optional<std::size_t>> next) {
  run.phase = Phase::resolved;
  run.next = std::move(next);
  run.compensated = run.rolled_back = false;
}

bool may_undo(const RunRecord& run, const Outline& outline) {
  return std::ranges::any_of(run.next, [&](std::optional<std::size_t> handler) {
    return may_follow(run, handler) && !run.rolled_back &&
           (!handler || outline.stages[*handler].rollback_first);
  });
}

}  // namespace

Rule start_stage(RunRecord& run, const Event& event) {
  const Outline& outline = *event.interaction;
  if (event.stage == 0) {
    const bool retry = is_retrying(run, outline) && run.raised.empty();
    if (run.phase != Phase::starting && !retry)
      return "the body runs first, and again only after a retrying handler";
    if (retry) ++run.retries[run.stage];
  } else {
    if (!may_follow(run, event.stage)) {
      return "the handler that runs is the nearest to the resolved exception, unless it would "
             "retry too often or after a stop";
    }
    const bool backward = outline.stages[event.stage].rollback_first;
    if (run.rolled_back != backward || run.compensation_threw || (run.compensated && !backward)) {
      return "a run is undone before a handler exactly if the handler asks, and without error";
    }
    run.handled = true;
  }
  run.phase = Phase::performing;
  run.stage = event.stage;
  run.unstopped = count_survivors(run);
  run.interrupted = false;
  run.decision.clear();
  for (RunRecord::Part& part : run.parts) part.started = false;
  return {};
}

Rule note_raise(RunRecord& run, const Event& event) {
  const std::size_t exception = exception_of(event);
  if (exception == event.interaction->exceptions.size())
    return "what is raised is a node of the exception tree";
  run.raised.insert(exception);
  run.stopped |= event.exception == "stopped";
  return {};
}

Rule raise_outside_roles(RunRecord& run, const Event& event) {
  if (!all_stopped(run)) return "exceptions are gathered only when every role has stopped";
  if (const Rule broken = event.number != 0 ? note_trip(run, event) : Rule{}; !broken.empty())
    return broken;
  return note_raise(run, event);
}

Rule abandon(RunRecord& run, const Event& event) {
  const bool lost = std::ranges::any_of(run.raised, [&](std::size_t exception) {
    return event.interaction->exceptions[exception].name == "player_lost";
  });
  if (!all_stopped(run) || (event.parent == 0 && !lost)) {
    return "a run is abandoned only for a lost player or an enclosing stage, once its roles have "
           "stopped";
  }
  run.abandoned = true;
  await_next(run, {std::nullopt});
  return {};
}

Rule note_decision(RunRecord& run, const Event& event) {
  if (run.phase != Phase::performing || run.stage == 0 || run.unstopped > 0 || !run.raised.empty())
    return "a decision counts only when every role of a handler has finished";
  if (event.detail == "retry" && event.interaction->stages[run.stage].retries == 0)
    return "only a handler that may retry decides to";
  run.decision = event.detail;
  return {};
}

void give_up_if_due(RunRecord& run, const Outline& outline) {
  const bool has_finished = run.phase == Phase::performing && run.unstopped == 0 &&
                            !run.interrupted && run.raised.empty();
  // Another switch than the one that stopped it may have had compensations put off.
  const bool any_defers = std::ranges::any_of(outline.stops, &Outline::Stop::defers_compensations);
  const bool may_owe_undoing = run.served && (any_defers || run.nested_deferred);
  if (has_finished && (may_owe_undoing || run.decision == "give_up"))
    await_next(run, {std::nullopt});
}

Rule meet_assertion(RunRecord& run, const Event& /*event*/) {
  if (run.must_be_undone || run.decision == "give_up")
    return "a run is undone if its handler gives up, or its switch defers compensations";
  if (run.phase != Phase::performing || run.unstopped > 0 || run.interrupted ||
      !run.raised.empty()) {
    return "the assertion counts only when every role has finished, with nothing raised";
  }
  run.phase = Phase::asserted;
  return {};
}

Rule resolve_stage(RunRecord& run, const Event& event) {
  const Outline& outline = *event.interaction;
  if (!all_stopped(run) || run.raised.empty())
    return "resolution happens when every role has stopped and something was raised";
  const std::size_t exception = exception_of(event);
  const bool is_for_switch = std::exchange(run.served, run.tripped) != run.tripped;
  if (is_for_switch && event.exception != "stopped")
    return "a trip resolves to `stopped`, whatever else is raised";
  const bool is_expected = outline.custom_resolver
                               ? exception != outline.exceptions.size()
                               : exception == expected_resolution(outline, run.raised);
  if (!is_for_switch && !is_expected) {
    return "exceptions resolve to their declared combination, or else to their lowest common "
           "ancestor";
  }
  if (event.stage == 0 && is_retrying(run, outline)) {
    ++run.retries[run.stage];  // The pause before the retry was interrupted.
    run.stage = 0;
  }
  run.raised.clear();
  if (run.abandoned || run.compensation_threw) return {};
  const bool lost = count_survivors(run) < run.parts.size();
  const bool was_about_to_serve = run.served && run.phase == Phase::resolved &&
                                  run.next.front() == outline.stops[*run.served].handler;
  if (is_for_switch || was_about_to_serve) {
    await_next(run, {handler_of_switch(outline, run.served.value_or(0), lost)});
    return {};
  }
  await_next(run,
             {expected_handler(run, outline, exception, run.stopped, lost),
              expected_handler(run, outline, exception, run.stopped || run.nested_stopped, lost)});
  return {};
}

Rule compensate(RunRecord& run, const Event& event) {
  give_up_if_due(run, *event.interaction);
  if (!may_undo(run, *event.interaction))
    return "compensations run only when the run is being undone";
  const std::uint64_t newest = run.owed.empty() ? 0 : run.owed.rbegin()->first;
  if (event.remote ? event.number <= newest : run.owed.empty() || event.number != newest)
    return "compensations run once each, newest first";
  if (!event.remote && run.owed.rbegin()->second != event.player_id)
    return "a compensation runs on its own role's player";
  run.owed.erase(event.number);
  run.compensated = true;
  run.compensation_threw |= !event.exception.empty();
  return {};
}

Rule roll_back(RunRecord& run, const Event& event) {
  give_up_if_due(run, *event.interaction);
  if (!may_undo(run, *event.interaction))
    return "objects are restored only on abort, or for a handler that asks";
  if (!run.owed.empty()) return "undoing a run runs every compensation";
  run.rolled_back = true;
  return {};
}

Rule judge_outcome(const RunRecord& run, const Event& event) {
  if (run.phase == Phase::ended) return "the outcome is decided once";
  const bool unknown = event.detail == "unknown" && event.parent == 0;
  // A node that is cut off after its vote has not heard the last of the others.
  if (unknown && !event.cluster_run.empty() && run.phase == Phase::performing) return {};
  if (event.detail == "normal" || event.detail == "recovered" || unknown) {
    if (run.phase != Phase::asserted || !run.raised.empty() ||
        is_retrying(run, *event.interaction)) {
      return "a run commits only when its last stage has met its assertion";
    }
    return unknown || run.handled == (event.detail == "recovered")
               ? ""
               : "a run is normal exactly if no handler ran";
  }
  if (run.phase != Phase::resolved || !(run.rolled_back || run.left_to_parent))
    return "a run that does not commit is undone first";
  const bool failed = event.detail == "failed";
  if (failed ? !run.compensation_threw && !run.nested_failed
             : run.compensation_threw || event.detail != "aborted") {
    return "a run that is undone fails if a compensation threw, and otherwise is aborted";
  }
  return run.compensation_threw || may_follow(run, std::nullopt)
             ? ""
             : "a run is aborted only if it has no handler for the exception";
}

}  // namespace troupe::detail::monitoring
