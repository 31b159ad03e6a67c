#include "interaction/admission.hpp"

#include <algorithm>

#include "runtime/text.hpp"
#include "transaction/lock_wait.hpp"

namespace troupe::detail {
namespace {

using enum Admission::Result;

Admission answer(Admission::Result result, std::exception_ptr error = nullptr) {
  Admission admission;
  admission.result = result;
  admission.error = std::move(error);
  return admission;
}

Admission reject(const Script& script, Rejected::Reason reason, const std::string& why) {
  Admission admission = answer(rejected);
  admission.rejection =
      std::make_shared<Rejected>(Backstage::make<Rejected>(reason, script.name + ": " + why));
  return admission;
}

std::string describe(const Check& check, const char* kind) {
  return std::string{"the "} + kind + (check.role ? " on role " + quoted(check.role->name) : "");
}

Admission evaluate(const Script& script, const Objects& objects, const Transaction& transaction) {
  for (const Check& check : script.entry.preconditions) {
    if (objects.satisfy(check)) continue;
    return reject(script, Rejected::Reason::precondition,
                  describe(check, "precondition") + " is false");
  }
  for (const Check& check : script.entry.guards) {
    const std::size_t accesses = transaction.guard_accesses();
    if (objects.satisfy(check)) continue;
    if (transaction.guard_accesses() > accesses ||
        script.entry.poll_interval != Duration::forever()) {
      return answer(blocked);
    }
    return reject(script, Rejected::Reason::guard,
                  describe(check, "guard") +
                      " is false and read no shared object, so nothing could wake it; keep its "
                      "state in an Atomic, or use poll_guard_every");
  }
  return {};
}

Admission explain_exception(const Script& script, const Transaction& transaction,
                            const PlayerState& player) {
  const auto rejection = [&] {
    return reject(script, Rejected::Reason::error,
                  "a guard or precondition threw: " + message_of(std::current_exception()));
  };
  try {
    throw;
  } catch (const Interrupted&) {
    return player.due() != signal::none ? answer(undecided) : rejection();
  } catch (const Alerted&) {
    return answer(withdrawn, std::current_exception());
  } catch (const Deadlock&) {
    return transaction.is_victim() ? answer(withdrawn, std::current_exception()) : rejection();
  } catch (const GuardGivesWay&) {
    return answer(undecided);
  } catch (const GuardTimedOut&) {
    Admission admission = answer(undecided);
    admission.timed_out = true;
    return admission;
  } catch (...) {
    return rejection();
  }
}

std::uint64_t oldest_inherited_age(const Run& run) noexcept {
  std::uint64_t oldest = 0;
  for (const Seat* seat : run.seats()) {
    const std::uint64_t age = seat->inherited_age;
    if (age != 0 && (oldest == 0 || age < oldest)) oldest = age;
  }
  return oldest;
}

}  // namespace

Admission admit(Run& run, Seat& seat, TimePoint deadline) noexcept {
  run.begin_transaction(oldest_inherited_age(run));
  return audition(run.script(), run, run.transaction(), seat.player, deadline);
}

Admission audition(const Script& script, const Objects& objects, Transaction& transaction,
                   PlayerState& player, TimePoint deadline) noexcept {
  transaction.begin_guard(deadline);
  player.transaction = &transaction;
  Admission admission = [&] {
    try {
      const StrayGuard guard{player};
      return evaluate(script, objects, transaction);
    } catch (...) {
      return explain_exception(script, transaction, player);
    }
  }();
  player.transaction = transaction.parent();
  if (admission.result == admitted) {
    transaction.end_guard();
    return admission;
  }
  if (admission.result == blocked)
    admission.watch = std::make_shared<Watch>(transaction.depth() > 0);
  admission.open_to_outsiders = transaction.discard(admission.watch);
  return admission;
}

void revoke(Run& run) noexcept { run.transaction().discard(nullptr); }

}  // namespace troupe::detail
