#pragma once

#include "interaction/local_run.hpp"

// What the switches of this process do to its runs. Every function needs the family's lock.
//
// A trip reaches the machine as a fault with a rank, and the machine decides what follows. A hold
// changes nothing in a run's course, so the machine never hears of it.
namespace troupe::detail {

// Raises the trip in the run, and turns away the players that are waiting for the next.
void stop_for(const Latch& latch, LocalRun& run, Effects& effects) noexcept;
// Wakes whoever is waiting to undo the run, or one that is nested in it, to look again.
void wake_deferrers(LocalRun& run, Effects& effects) noexcept;
// Pauses the run or lets it go on, with those that are nested in it.
void follow_holds(LocalRun& run, Effects& effects) noexcept;
// In a cluster, a switch may change after this node has confirmed the cast.
void follow_switches_at_start(LocalRun& run, Effects& effects) noexcept;

// Stops the deadline of the stage under way or starts it again, whichever is due.
void set_clock(LocalRun& run, Effects& effects) noexcept;
// A switch does not stop what its own handler plays, or that of a stronger one.
[[nodiscard]] bool is_exempt_from(const Latch& latch, const LocalRun& run) noexcept;
// Such a run is never held. Its players may ask this without the lock.
[[nodiscard]] bool is_played_by_handler(const LocalRun& run) noexcept;
// Whether a trip has interrupted the run, or one that encloses it, and has yet to be resolved.
[[nodiscard]] bool is_being_stopped(const LocalRun& run) noexcept;

// These three return a switch that is set and applies to the run, or else null. The last is one
// that defers compensations, and may belong to an enclosing run.
[[nodiscard]] const Latch* tripped_switch(const LocalRun& run) noexcept;
[[nodiscard]] const Latch* holding_switch(const LocalRun& run) noexcept;
[[nodiscard]] const Latch* deferring_switch(const LocalRun& run) noexcept;

// For a player that has enrolled, so that an exploration can operate them.
void show_switches_to_simulation(const Script& script, const PlayerState& player) noexcept;

// Whether a switch of this run, or of one that encloses it, would do so if it were tripped.
[[nodiscard]] bool defers_compensations_of(const Latch& latch, const LocalRun& run) noexcept;
// If so, nobody may be there to undo it after a reset.
[[nodiscard]] bool has_lost_player(const LocalRun& run) noexcept;

}  // namespace troupe::detail
