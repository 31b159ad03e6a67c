// A run has stalled when it looks so to the machine and every site agrees, with no progress
// between.

#include <algorithm>

#include "interaction/machine/transitions.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace machine {
namespace {

[[nodiscard]] bool looks_stuck_in(const RunState& run, const Participant* member) noexcept {
  if (member == nullptr || member->root.waits_for_lock) return true;
  const RunState* const helpers = member->helpers();
  return helpers != nullptr && helpers->depth >= run.depth;
}

void add_to_description(RunState& run, const std::string& part) noexcept {
  if_memory_allows([&] {
    if (run.stall_description.empty()) {
      run.stall_description = "deadlock: " + part;
    } else {
      run.stall_description += "; " + part;
    }
  });
}

void end_stall(RunState& run, TimePoint time, Orders& orders) noexcept {
  if (run.stall_description.empty()) run.stall_description = "deadlock";  // This needs no memory.
  ++run.family->progress;
  if (Participant* const victim = std::exchange(run.stall_lock_victim, nullptr))
    return orders.break_off_wait_of(*victim);
  if (run.is_at(Step::perform) && !run.interrupted) {
    Raising fault{.node = node::deadlock, .time = time};
    fault.raised.message = std::move(run.stall_description);
    return raise(run, fault, orders);
  }
  // Interruption has not reached these waits, which are shielded, so one of them must throw.
  const auto can_throw = [](const Participant* member) {
    return member != nullptr && member->root.waits_within != nullptr &&
           !member->root.waits_for_lock;
  };
  const auto victim = std::ranges::find_if(run.cast, can_throw);
  if (victim != run.cast.end()) orders.break_off_wait_of(**victim);
}

}  // namespace

[[gnu::noinline]] void forget_waits(Participant& who) noexcept {
  unblock(who);
  if (who.mailbox != nullptr) leave_mailbox(who);
  if (std::exchange(who.waits_for_lock, false)) --who.run.family->interior_waits;
}

}  // namespace machine

bool looks_stalled(RunState& run) noexcept {
  if (run.family->interior_waits == 0) return false;
  // Starting at the player that was free last time, a busy run of any size costs one look.
  for (std::size_t looked = 0; looked < run.cast.size(); ++looked) {
    if (!machine::looks_stuck_in(run, run.cast[run.last_seen_free])) return false;
    run.last_seen_free = (run.last_seen_free + 1) % run.cast.size();
  }
  return true;
}

void apply(move::LockWait& move, Orders& /*orders*/) noexcept {
  FamilyState& family = *move.who->run.family;
  if (std::exchange(move.who->root.waits_for_lock, move.begins) == move.begins) return;
  ++family.progress;
  if (move.begins) {
    ++family.interior_waits;
  } else {
    --family.interior_waits;
  }
}

[[gnu::noinline]] void apply(move::Stalled& move, Orders& orders) noexcept {
  RunState& run = move.who->run;
  if (move.who->standing != Participant::Standing::playing ||
      move.progress != run.family->progress) {
    return;
  }
  const auto agrees = [&](const SiteState& site) { return site.stalled_at == move.progress; };
  if (std::ranges::none_of(run.sites, agrees)) {
    run.stall_description.clear();
    run.stall_lock_victim = nullptr;
  }
  run.sites[move.who->site_index].stalled_at = move.progress;
  machine::add_to_description(run, move.description);
  if (run.stall_lock_victim == nullptr) run.stall_lock_victim = move.lock_victim.value_or(nullptr);
  const auto has_yet_to_agree = [&](const SiteState& site) {
    return site.leader != nullptr && !agrees(site);
  };
  if (std::ranges::none_of(run.sites, has_yet_to_agree)) machine::end_stall(run, move.time, orders);
}

}  // namespace troupe::detail
