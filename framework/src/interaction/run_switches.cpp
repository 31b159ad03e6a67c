#include "interaction/run_switches.hpp"

#include <algorithm>

#include "interaction/entry.hpp"
#include "interaction/latch.hpp"
#include "runtime/simulator.hpp"

namespace troupe::detail {
namespace {

// `none` if the interaction is not bound to it.
std::size_t rank_of(const Latch& latch, const Script& script) noexcept {
  const auto found = std::ranges::find(script.stops, &latch, &std::shared_ptr<Latch>::get);
  return found != script.stops.end() ? static_cast<std::size_t>(found - script.stops.begin())
                                     : none;
}

// Outermost first, so that a nested run is always abandoned rather than racing for its handler.
void raise_trip(const Latch& latch, LocalRun& run, Effects& effects) noexcept {
  if (run.parent != nullptr) raise_trip(latch, *run.parent, effects);
  const std::size_t rank = rank_of(latch, run.script);
  // Another node may have raised it already.
  const bool is_news = rank < std::min(run.strongest_trip, run.state.protocol.tripped());
  if (!run.started || !run.state.is_open() || !is_news || is_exempt_from(latch, run)) return;
  run.strongest_trip = rank;
  Raising trip = run.built_in(none, node::stopped, [&] { return latch.describe_trip(); });
  trip.switch_rank = rank;
  run.raise(std::move(trip), effects);
  run.update_signals(effects);
}

// The run itself comes first.
template <class Visit>
void for_each_within(LocalRun& run, const Visit& visit) noexcept {
  visit(run);
  for (const RoleDriver* member : run.drivers) {
    const Participant* const inner = member != nullptr ? member->participant.inner : nullptr;
    LocalRun* const nested = inner != nullptr ? inner->run.local : nullptr;
    if (nested == nullptr) continue;
    const auto is_here = [](const RoleDriver* driver) { return driver != nullptr; };
    const auto first = std::ranges::find_if(nested->drivers, is_here);
    if (first != nested->drivers.end() && (*first)->outer == member)
      for_each_within(*nested, visit);
  }
}

bool is_under_hold(const LocalRun& run) noexcept {
  if (run.stage != body_stage) return false;
  if (run.held_by.load() != nullptr) return true;
  const auto is_exposed = [](const RoleDriver* member) {
    return member != nullptr && !member->participant.shielded;
  };
  return run.parent != nullptr && std::ranges::any_of(run.drivers, is_exposed) &&
         is_under_hold(*run.parent);
}

}  // namespace

void stop_for(const Latch& latch, LocalRun& run, Effects& effects) noexcept {
  raise_trip(latch, run, effects);
  if (is_exempt_from(latch, run)) return;
  for (Entry& entry : run.entries) entry.turn_away(latch, effects);
}

void show_switches_to_simulation(const Script& script, const PlayerState& player) noexcept {
  if (player.simulator == nullptr) return;
  for (const auto* const latches : {&script.stops, &script.holds}) {
    for (const std::shared_ptr<Latch>& latch : *latches) player.simulator->meet_switch(latch);
  }
}

void wake_deferrers(LocalRun& run, Effects& effects) noexcept {
  for_each_within(run, [&](const LocalRun& each) {
    if (each.deferrer != nullptr) each.deferrer->wake_as_deferrer(effects);
  });
}

void follow_holds(LocalRun& run, Effects& effects) noexcept {
  if (!run.started) return;
  const Latch* const holder = holding_switch(run);
  if (run.held_by.exchange(holder) == holder) return;
  for_each_within(run, [&](LocalRun& each) { set_clock(each, effects); });
  for (const RoleDriver* member : run.drivers) {
    if (member != nullptr) member->player.summon(effects.wakeups);
  }
}

[[gnu::noinline]] void follow_switches_at_start(LocalRun& run, Effects& effects) noexcept {
  run.strongest_trip = none;
  run.held_by.store(holding_switch(run));
  for (const RoleDriver* member : run.drivers) {
    if (member != nullptr && member->turned_away_by != nullptr)
      raise_trip(*member->turned_away_by, run, effects);
  }
  if (const Latch* const latch = tripped_switch(run)) raise_trip(*latch, run, effects);
}

void set_clock(LocalRun& run, Effects& effects) noexcept {
  if (!is_under_hold(run)) {
    if (const std::optional<Duration> left = std::exchange(run.time_left, std::nullopt))
      run.deadline = now() + *left;
    return;
  }
  const TimePoint time = now();
  const TimePoint deadline = run.expire(time, effects);
  if (deadline == never) return;
  run.cancel_deadline(effects);
  run.time_left = deadline - time;
}

bool is_exempt_from(const Latch& latch, const LocalRun& run) noexcept {
  for (const LocalRun* outer = run.parent; outer != nullptr; outer = outer->parent) {
    const std::size_t rank = rank_of(latch, outer->script);
    if (rank != none && outer->state.protocol.served() <= rank) return true;
  }
  return false;
}

bool is_played_by_handler(const LocalRun& run) noexcept {
  for (const LocalRun* outer = run.parent; outer != nullptr; outer = outer->parent) {
    if (outer->stage != body_stage) return true;
  }
  return false;
}

bool is_being_stopped(const LocalRun& run) noexcept {
  const Protocol& protocol = run.state.protocol;
  if (std::min(run.strongest_trip, protocol.tripped()) < protocol.served()) return true;
  return run.parent != nullptr && is_being_stopped(*run.parent);
}

const Latch* tripped_switch(const LocalRun& run) noexcept {
  for (const std::shared_ptr<Latch>& latch : run.script.stops) {
    if (latch->is_set() && !is_exempt_from(*latch, run)) return latch.get();
  }
  return nullptr;
}

const Latch* holding_switch(const LocalRun& run) noexcept {
  const auto found = std::ranges::find_if(run.script.holds, &Latch::is_set);
  return found != run.script.holds.end() && !is_played_by_handler(run) ? found->get() : nullptr;
}

const Latch* deferring_switch(const LocalRun& run) noexcept {
  for (const LocalRun* level = &run; level != nullptr; level = level->parent) {
    for (const std::shared_ptr<Latch>& latch : level->script.stops) {
      if (defers_compensations_of(*latch, run) && latch->is_set()) return latch.get();
    }
  }
  return nullptr;
}

bool defers_compensations_of(const Latch& latch, const LocalRun& run) noexcept {
  return latch.kind == Latch::Kind::deferring_stop && !is_exempt_from(latch, run);
}

bool has_lost_player(const LocalRun& run) noexcept {
  const auto is_lost = [](const RoleDriver* member) {
    return member != nullptr && member->is_lost();
  };
  return std::ranges::any_of(run.drivers, is_lost);
}

}  // namespace troupe::detail
