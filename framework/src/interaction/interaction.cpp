#include "troupe/interaction.hpp"

#include <algorithm>

#include "interaction/engine.hpp"
#include "runtime/cancellation.hpp"
#include "runtime/text.hpp"
#include "troupe/definition.hpp"
#include "troupe/detail/call_off.hpp"

namespace troupe {
namespace detail {
namespace {

[[noreturn]] void refuse(const PlayerState& player, const Script& script, const std::string& why) {
  throw UsageError{player.describe() + " cannot play " + script.name + ": " + why};
}

// The run that a new one would be nested in, if any.
Run* enclosing_run(const PlayerState& player, const Script& script) {
  const Seat* const outer = Seat::of(player);
  if (outer == nullptr && player.transaction == nullptr) return nullptr;
  require_place_to_play(player, script, outer != nullptr ? &outer->run.transaction() : nullptr);
  return outer != nullptr ? &outer->run : nullptr;
}

std::string explain_withdrawal(const std::exception_ptr& error) {
  if (exception_matches<Interrupted>(nullptr, error)) return "interrupted";
  if (exception_matches<Alerted>(nullptr, error)) return "alerted";
  return message_of(error);
}

[[gnu::noinline]] void report_withdrawal(const Seat& seat, const std::exception_ptr& error) {
  std::string why;
  if_memory_allows([&] { why = explain_withdrawal(error); });
  seat.report(Event::Kind::withdrawn, {}, why);
}

[[gnu::noinline]] std::shared_ptr<const Ending> play_at(Venue& venue, const Engine& engine,
                                                        std::size_t role, void* object,
                                                        const PlayOptions& options) {
  try {
    return venue.play(engine, role, object, options);
  } catch (...) {
    if (PlayerState::current().cancellation == nullptr) throw;
    return nullptr;
  }
}

[[gnu::noinline]] void stop_own_run(const Seat& seat) {
  Section section{seat.run.family()};
  seat.run.request_stop(section);
}

// Returns null after a normal run.
//
// After a switch between a player waiting to enter and one waiting to leave, the processor
// mispredicts every return in which their stacks differ. So both waits are inlined here, if the
// library is compiled as one unit, and what is rare is marked to stay out.
[[gnu::flatten]] std::shared_ptr<const Ending> attend(Seat& seat, Lane& lane, Duration patience) {
  seat.report(Event::Kind::enrolled);
  if (const std::exception_ptr error = lane.enter(seat, patience)) {
    if (seat.observed()) report_withdrawal(seat, error);
    if (seat.player.cancellation != nullptr) return nullptr;
    std::rethrow_exception(error);
  }
  if (seat.player.end_cancellable_entry()) stop_own_run(seat);
  lane.run().take_part(seat);
  if (seat.commit_timestamp != 0) seat.player.last_commit = seat.commit_timestamp;
  if (seat.victim_age != 0) seat.player.deadlock_victim = {seat.victim_age, lane.run().depth()};
  if (seat.observed())
    seat.report(Event::Kind::left, {},
                to_string(seat.ending ? seat.ending->verdict : Verdict::normal));
  return std::move(seat.ending);
}

}  // namespace

void require_place_to_play(const PlayerState& player, const Script& script,
                           const Transaction* of_enclosing_run) {
  if (const Part* const outer = Part::of(player); outer != nullptr && !outer->in_body) {
    refuse(player, script, "only a role's body can, not a guard, an assertion or a compensation");
  }
  if (player.transaction != of_enclosing_run) {
    refuse(player, script,
           "it is inside atomically(), read(), update() or a database transaction, and the other "
           "players are not; call play() outside it");
  }
  if (of_enclosing_run != nullptr && of_enclosing_run->depth() + 1 == signal::max_depth) {
    refuse(player, script, "runs nest at most " + std::to_string(signal::max_depth) + " deep");
  }
}

}  // namespace detail

using detail::PrivateAccess;
using detail::Verdict;

Interaction Definition::build() const {
  return PrivateAccess::make<Interaction>(detail::Engine::make(
      detail::Script{data_->stage, data_->entry, *PrivateAccess::data(data_->tree)}));
}

const std::string& Interaction::name() const noexcept { return data_->script().name; }

Outcome Interaction::take_role(const detail::RoleId& role, void* object,
                               const PlayOptions& options) const {
  detail::PlayerState& player = detail::PlayerState::current();
  std::shared_ptr<const detail::Ending> ending;
  {
    // A copy, so that the interaction lasts even if this handle is destroyed during the run.
    const std::shared_ptr<detail::Engine> engine = data_;
    const detail::Script& script = engine->script();
    const std::size_t index = script.index_of(role);
    const detail::Part* const outer = detail::Part::of(player);
    if (detail::Venue* const venue =
            outer != nullptr && outer->venue != nullptr ? outer->venue : engine->venue.get())
        [[unlikely]] {
      ending = detail::play_at(*venue, *engine, index, object, options);
    } else {
      detail::Run* const parent = detail::enclosing_run(player, script);
      player.checkpoint();
      const detail::Engine::Lease lease{*engine, parent, options.key.text()};
      detail::Seat seat{player, lease.lane().run(), index, object};
      ending = detail::attend(seat, lease.lane(),
                              options.entry_deadline.value_or(script.entry.deadline));
    }
  }
  if (player.cancellation != nullptr) [[unlikely]] {
    detail::resume_cancellation(player);
  }
  if (!ending || ending->verdict == Verdict::recovered) {
    return PrivateAccess::make<Outcome>(std::move(ending));
  }
  if (ending->verdict == Verdict::unknown)
    throw detail::until_allocated([&] { return OutcomeUnknown{ending->doubt}; });
  if (ending->only_abandoned && (player.due() & ~detail::signal::alert) != 0) throw Interrupted{};
  if (ending->verdict == Verdict::failed) throw PrivateAccess::make<Failed>(std::move(ending));
  throw PrivateAccess::make<Aborted>(std::move(ending));
}

namespace {

bool stop_runs(detail::Engine& engine, const detail::Stoppage& which) {
  if (engine.venue) return engine.venue->request_stop(engine, which);
  detail::PlayerState::current().allow_preemption();
  bool accepted = false;
  engine.for_each_run([&](detail::Run& run, detail::Effects& effects) {
    const auto is_theirs = [&](const detail::Seat* seat) { return &seat->player == which.player; };
    if (run.protocol().verdict() != Verdict::open ||
        (which.key != nullptr && run.key() != which.key->text()))
      return;
    if (which.player == nullptr || std::ranges::any_of(run.seats(), is_theirs))
      accepted |= run.request_stop(effects);
  });
  return accepted;
}

}  // namespace

bool Interaction::request_stop() const { return stop_runs(*data_, {}); }

bool Interaction::request_stop(const Key& key) const { return stop_runs(*data_, {&key}); }

detail::CancellableEntry::CancellableEntry() {
  PlayerState::current().unshielded |= signal::called_off;
}

detail::CancellableEntry::~CancellableEntry() {
  PlayerState::current().unshielded &= ~signal::called_off;
}

// A run that starts too late to be found here is stopped by the player, which sees the signal.
void detail::call_off(const Interaction& interaction, const Player& player) {
  PlayerState& target = *PrivateAccess::data(player);
  PlayerState::current().allow_preemption();
  {
    Wakeups wakeups;
    target.send(signal::called_off, wakeups);
  }
  stop_runs(*PrivateAccess::data(interaction), {.player = &target});
}

const void* Cast::object_of(const detail::RoleId& role) const { return objects_.object_of(role); }

}  // namespace troupe
