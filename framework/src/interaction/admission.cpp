#include "interaction/admission.hpp"

#include <algorithm>

#include "interaction/latch.hpp"
#include "interaction/role_driver.hpp"
#include "interaction/run_switches.hpp"
#include "io/signal_view.hpp"
#include "runtime/cancellation.hpp"
#include "runtime/exception_parts.hpp"
#include "runtime/text.hpp"
#include "runtime/tracked_wait.hpp"
#include "transaction/guards_turn.hpp"

namespace troupe::detail {
namespace {

using enum Admission::Result;

Admission answer(Admission::Result result, std::exception_ptr error = nullptr) {
  Admission admission;
  admission.result = result;
  admission.error = std::move(error);
  return admission;
}

[[gnu::noinline, gnu::cold]] Admission reject(const Script& script, Rejected::Reason reason,
                                              const std::string& why) {
  Admission admission = answer(rejected);
  admission.rejection =
      std::make_shared<Rejected>(PrivateAccess::make<Rejected>(reason, script.name + ": " + why));
  return admission;
}

std::string describe(const Check& check, const char* kind) {
  return std::string{"the "} + kind + (check.role ? " on role " + quoted(check.role->name) : "");
}

// The switches are read as a guard reads signals, so that resuming wakes the cast.
[[gnu::noinline]] bool is_held(const LocalRun& run) {
  return !is_played_by_handler(run) && std::ranges::any_of(run.script.holds, &Latch::read);
}

// Counts the checks that it begins in `rank`.
Admission evaluate(const LocalRun& run, const SignalView& signals, std::size_t& rank) {
  const Script& script = run.script;
  const Transaction& transaction = run.transaction;
  if (script.has_switches && is_held(run)) return answer(blocked);
  for (const Check& check : script.entry.preconditions) {
    ++rank;
    if (run.satisfies(check)) continue;
    return reject(script, Rejected::Reason::precondition,
                  describe(check, "precondition") + " is false");
  }
  for (const Check& check : script.entry.guards) {
    ++rank;
    const std::size_t accesses = transaction.guard_accesses();
    const std::size_t signal_reads = signals.read_count;
    if (run.satisfies(check)) continue;
    if (transaction.guard_accesses() > accesses || signals.read_count > signal_reads ||
        script.entry.poll_interval != Duration::forever()) {
      return answer(blocked);
    }
    return reject(script, Rejected::Reason::guard,
                  describe(check, "guard") +
                      " is false and read no shared object or signal, so nothing could wake it; "
                      "keep its state in an Atomic or an Input, or use poll_guard_every");
  }
  return {};
}

[[gnu::noinline, gnu::cold]] Admission out_of_memory() noexcept {
  return answer(withdrawn, std::make_exception_ptr(std::bad_alloc{}));
}

// What Troupe throws to end a guard keeps its meaning inside any wrapping.
std::exception_ptr unwrap_signal(const std::exception_ptr& error) {
  const std::exception_ptr inner = innermost_of(error);
  const bool is_signal = exception_matches<Interrupted>(nullptr, inner) ||
                         exception_matches<GuardGivesWay>(nullptr, inner) ||
                         exception_matches<GuardTimedOut>(nullptr, inner);
  return is_signal ? inner : error;
}

[[gnu::noinline, gnu::cold]] Admission explain_exception(const Script& script,
                                                         const Transaction& transaction,
                                                         const PlayerState& player,
                                                         const std::exception_ptr& error) {
  const auto rejection = [&] {
    return reject(script, Rejected::Reason::error,
                  "a guard or precondition threw: " + message_of(error));
  };
  try {
    std::rethrow_exception(unwrap_signal(error));
  } catch (const Interrupted&) {
    return player.due() != signal::none ? answer(undecided) : rejection();
  } catch (const Alerted&) {
    return answer(withdrawn, std::current_exception());
  } catch (const Deadlock&) {
    return transaction.is_victim() ? answer(withdrawn, std::current_exception()) : rejection();
  } catch (const GuardGivesWay&) {
    Admission admission = answer(undecided);
    admission.gave_way = true;
    return admission;
  } catch (const GuardTimedOut&) {
    Admission admission = answer(undecided);
    admission.timed_out = true;
    return admission;
  } catch (...) {
    return rejection();
  }
}

Admission try_checks(LocalRun& run, PlayerState& player, const SignalView& signals) {
  const Script& script = run.script;
  Transaction& transaction = run.transaction;
  std::size_t rank = 0;
  player.transaction = &transaction;
  Admission admission = [&] {
    try {
      const OpenTransactionCleanup guard{player};
      return call_cancellably(player, [&] { return evaluate(run, signals, rank); });
    } catch (...) {
      if (put_off_cancellation(player))
        return answer(withdrawn, std::make_exception_ptr(Interrupted{}));
      const std::exception_ptr error = std::current_exception();
      std::optional<Admission> explained;
      if_memory_allows([&] { explained = explain_exception(script, transaction, player, error); });
      return explained ? *explained : out_of_memory();
    }
  }();
  player.transaction = transaction.parent();
  admission.rank = rank;
  return admission;
}

bool is_final(const Admission& admission) noexcept {
  return admission.result == admitted || admission.result == rejected;
}

std::uint64_t oldest_inherited_age(const LocalRun& run) noexcept {
  std::uint64_t oldest = 0;
  for (const RoleDriver* driver : run.drivers) {
    const std::uint64_t age = driver != nullptr ? driver->inherited_age : 0;
    if (age != 0 && (oldest == 0 || age < oldest)) oldest = age;
  }
  return oldest;
}

Admission try_once(LocalRun& run, PlayerState& player) noexcept {
  Transaction& transaction = run.transaction;
  SignalView signals{player, SignalView::Reads::noted};
  Admission admission = try_checks(run, player, signals);
  // A guard that has waited for a lock must not go by what the sensors said before that. It has its
  // locks now, so a second try is quick.
  if (is_final(admission) && signals.is_outdated()) {
    transaction.restore();
    signals.start_again();
    admission = try_checks(run, player, signals);
    // What it read was not of one moment. Since that has changed, its watch fires at once.
    if (is_final(admission) && signals.torn) admission = answer(blocked);
  }
  if (admission.result == admitted) {
    transaction.end_guard();
    return admission;
  }
  const bool watches_signals = admission.result == blocked && !signals.reads.empty();
  const auto make_watch = [&] {
    admission.watch = Watch::make(transaction.depth() > 0);
    if (watches_signals) admission.watch->subscribe(signals);
  };
  if (admission.result == blocked && !if_memory_allows(make_watch)) admission = out_of_memory();
  const std::size_t closed_runs = transaction.discard(admission.watch);
  admission.closed_runs = watches_signals ? 0 : closed_runs;
  return admission;
}

}  // namespace

[[gnu::noinline, gnu::hot]] Admission admit(LocalRun& run, PlayerState& player,
                                            TimePoint deadline) noexcept {
  run.begin_transaction(oldest_inherited_age(run));
  for (GuardsTurn turn{player};;) {
    run.transaction.begin_guard(deadline, turn);
    Admission admission = try_once(run, player);
    if (!admission.gave_way) return admission;
    admission.timed_out = now() >= deadline;
    if (admission.timed_out) return admission;
  }
}

}  // namespace troupe::detail
