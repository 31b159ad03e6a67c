// From the start of a run to its end. The Protocol says which step comes next. Each site has a
// leader that takes it, and the step is complete when all of those have answered.

#include <algorithm>

#include "interaction/machine/transitions.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace machine {
namespace {

[[nodiscard]] bool is_wholly_shielded(const RunState& run) noexcept {
  const auto is_exposed = [](const Participant* member) {
    return member != nullptr && !member->shielded;
  };
  return std::ranges::none_of(run.cast, is_exposed);
}

// Interrupting a stage abandons the runs that are nested in it.
[[gnu::noinline]] void change_interruption(RunState& run, Orders& orders) noexcept {
  run.interrupted = run.protocol.interrupted();
  ++run.family->progress;
  orders.tell_of_interruption(run);
  if (!run.interrupted) return;
  for (const Participant* member : run.cast) {
    if (member != nullptr && member->inner != nullptr && !member->inner->shielded)
      abandon(member->inner->run, orders);
  }
}

void spread_interruption(RunState& run, Orders& orders) noexcept {
  if (run.interrupted != run.protocol.interrupted()) change_interruption(run, orders);
}

void await_all_sites(RunState& run, Orders& orders) noexcept {
  for (SiteState& site : run.sites) {
    if (site.leader != nullptr) await_site(run, site, Order::take_step, orders);
  }
}

// Each site's leader sets its roles going. The stage awaits them, and no answer of the leader's.
void begin_stage(RunState& run, Orders& orders) noexcept {
  run.stage_epoch = run.epoch;
  for (Participant* member : run.cast) {
    if (member != nullptr) member->performing = true;
  }
  for (SiteState& site : run.sites) {
    site.voted = false;
    if (site.leader != nullptr) give_order(*site.leader, Order::take_step, orders);
  }
}

void begin_assertion(RunState& run, Orders& orders) noexcept {
  for (SiteState& site : run.sites) {
    if (site.leader != nullptr && !site.voted) await_site(run, site, Order::take_step, orders);
  }
}

// Its own role's player runs it.
[[gnu::noinline]] void begin_newest_compensation(RunState& run, Orders& orders) noexcept {
  const UndoEntry newest = run.compensations.back();
  run.compensations.pop_back();
  run.compensating = newest.number;
  Participant& owner = *run.cast[newest.role];
  SiteState& site = run.sites[owner.site_index];
  site.leader = &owner;
  await_site(run, site, Order::take_step, orders);
}

void insert_in_order(std::vector<UndoEntry>& list, const UndoEntry& entry) {
  list.insert(std::ranges::upper_bound(list, entry.number, {}, &UndoEntry::number), entry);
}

// Each goes to the role that its player has in the enclosing run.
[[gnu::noinline]] void pass_compensations_up(RunState& run) noexcept {
  for (const UndoEntry& entry : run.compensations) {
    const UndoEntry inherited{entry.number, run.cast[entry.role]->outer->role};
    until_allocated([&] { insert_in_order(run.parent->compensations, inherited); });
  }
}

// Its compensations are deferred, so it must not keep a switch's handler waiting for them.
[[nodiscard]] bool puts_off_undoing(RunState& run) noexcept {
  const RunState* const stopped = stop_held_up_by(run);
  return stopped != nullptr && stopped->protocol.must_be_undone();
}

[[gnu::noinline]] void begin_undoing(RunState& run, Orders& orders) noexcept {
  const bool is_put_off = puts_off_undoing(run);
  // Every site is asked, since the one that has the first compensation may not know of the trip.
  if (!is_put_off && run.protocol.must_be_undone() && !std::exchange(run.reset_awaited, true)) {
    run.compensating = no_compensation;
    return await_all_sites(run, orders);
  }
  if (run.compensations.empty()) return;
  if (!is_put_off) return begin_newest_compensation(run, orders);
  if (run.is_open()) return;
  pass_compensations_up(run);
  run.compensations.clear();
  run.undone_later = true;
}

// Returns false if no site has anything to do in it.
[[nodiscard]] bool begin_step(RunState& run, Orders& orders) noexcept {
  ++run.epoch;
  spread_interruption(run, orders);
  const Step step = run.protocol.step();
  if (step == Step::perform) {
    begin_stage(run, orders);
    return true;
  }
  if (step == Step::check_assertion) {
    begin_assertion(run, orders);
  } else if (step == Step::compensate) {
    begin_undoing(run, orders);
  } else {
    if (step == Step::resolve) run.resolving = run.raised.size();
    if (step == Step::commit && run.parent != nullptr) pass_compensations_up(run);
    if (run.mailboxes_used > 0) empty_mailboxes(run);
    await_all_sites(run, orders);
  }
  return run.awaited_sites > 0;
}

void end_assertion(RunState& run, Orders& orders) noexcept {
  if (run.failed_assertion) {
    raise(run, *run.failed_assertion, orders);
    run.failed_assertion.reset();
  }
  static_cast<void>(run.protocol.asserted());
}

[[gnu::noinline]] void end_resolution(RunState& run) noexcept {
  const NodeIndex proposed = std::exchange(run.proposed_node, none);
  NodeIndex node = proposed != none ? proposed : node::universal;
  if (run.protocol.has_unresolved_trip()) node = node::stopped;
  if (run.protocol.resolved(node) == Step::resolve) return;
  ++run.resolutions;
  run.resolved_node = node;
  run.resolved_as_abandoned = run.protocol.abandoned();
  run.raised.clear();
}

[[gnu::noinline]] void end_compensation(RunState& run) noexcept {
  const bool is_put_off = run.is_open() && puts_off_undoing(run);
  if (!run.compensations.empty() && is_put_off)
    return static_cast<void>(run.protocol.rollback_put_off());
  if (!run.compensations.empty()) return;
  // Unless a handler is about to put it right, a nested run's failure is this run's too.
  const bool inherits = run.inherits_failure && run.protocol.verdict() != Verdict::open;
  static_cast<void>(run.protocol.compensated(!run.compensation_threw && !inherits));
}

void end_step(RunState& run, Orders& orders) noexcept {
  switch (run.protocol.step()) {
    case Step::check_assertion: return end_assertion(run, orders);
    case Step::resolve: return end_resolution(run);
    case Step::compensate: return end_compensation(run);
    case Step::roll_back: return static_cast<void>(run.protocol.rolled_back());
    default: return static_cast<void>(run.protocol.backed_off());
  }
}

void go_to_next_step(RunState& run, Orders& orders) noexcept {
  while (!begin_step(run, orders)) end_step(run, orders);
}

[[nodiscard]] bool is_taking(const Participant& who, Step step) noexcept {
  return who.order == Order::take_step && who.run.protocol.step() == step;
}

void take_answer(Participant& who, Orders& orders) noexcept {
  RunState& run = who.run;
  who.order = Order::nothing;
  ++run.family->progress;
  if (stop_awaiting(run, run.sites[who.site_index])) complete_step(run, orders);
}

void count_vote(Participant& who, std::uint64_t clock) noexcept {
  RunState& run = who.run;
  run.sites[who.site_index].voted = true;
  run.timestamp = std::max(run.timestamp, clock + 1);
}

// Every player watches the deadline, and anyone may ask for a stop.
[[nodiscard, gnu::noinline]] bool repeats_or_is_late(const move::Raise& move) noexcept {
  RunState& run = *move.run;
  if (move.fault.switch_rank != none) return !run.protocol.trip(move.fault.switch_rank);
  if (move.fault.node == node::stopped) return std::exchange(run.stop_requested, true);
  if (move.stage_epoch == 0) return false;
  const bool in_stage = run.is_at(Step::perform) || run.is_at(Step::check_assertion);
  const auto is_same = [&](const Raising& other) {
    return other.role == none && other.node == move.fault.node;
  };
  return !in_stage || move.stage_epoch != run.stage_epoch ||
         std::ranges::any_of(run.raised, is_same);
}

}  // namespace

void start(RunState& run, Orders& orders) noexcept {
  run.phase = RunState::Phase::running;
  static_cast<void>(run.protocol.begin());
  run.stop_requested = false;
  run.lost_deadlock = false;
  run.inherits_failure = false;
  run.compensation_threw = false;
  run.reset_awaited = false;
  run.undone_later = false;
  run.memory_ran_out = false;
  run.timestamp = 0;
  if (run.parent == nullptr) run.own_family.newest_compensation = 0;
  if (orders.events != nullptr) orders.events->run_started(run);
  if (run.parent != nullptr && run.parent->interrupted && !is_wholly_shielded(run))
    abandon(run, orders);
  go_to_next_step(run, orders);
}

[[gnu::noinline]] void raise(RunState& run, Raising& fault, Orders& orders) noexcept {
  if (!run.protocol.raise(fault.cause)) return;
  if (!if_memory_allows([&] { run.raised.push_back(std::move(fault)); })) {
    run.memory_ran_out = true;
    static_cast<void>(run.protocol.raise(Cause::abandon));
  }
  spread_interruption(run, orders);
}

[[gnu::noinline]] void abandon(RunState& run, Orders& orders) noexcept {
  if (!run.protocol.abandoned() && run.protocol.raise(Cause::abandon))
    spread_interruption(run, orders);
}

void count_stopped_role(RunState& run, Orders& orders) noexcept {
  if (run.protocol.role_stopped() != Step::wait) go_to_next_step(run, orders);
}

void complete_step(RunState& run, Orders& orders) noexcept {
  end_step(run, orders);
  go_to_next_step(run, orders);
}

void release_site(RunState& run, SiteState& site, Orders& orders) noexcept {
  site.leader = nullptr;
  ++run.family->progress;
  bool any_left = false;
  for (Participant*& member : run.cast) {
    if (member == nullptr) continue;
    if (member->site != site.id) {
      any_left = true;
      continue;
    }
    if (member->outer != nullptr) member->outer->inner = nullptr;
    release(*std::exchange(member, nullptr), Participant::Standing::gone, orders);
  }
  if (any_left) return;
  run.compensations.clear();
  run.compensation_errors.clear();
  reopen(run, orders);
}

}  // namespace machine

RunState* stop_held_up_by(RunState& run) noexcept {
  RunState* outermost = nullptr;
  for (RunState* level = &run; level != nullptr; level = level->parent) {
    if (level->is_open() && level->protocol.has_unresolved_trip()) outermost = level;
    if (level->parent != nullptr && machine::is_wholly_shielded(*level)) break;
  }
  return outermost;
}

void apply(move::RoleStopped& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  RunState& run = who.run;
  if (!who.performing) return;
  if (orders.events != nullptr) orders.events->role_stopped(who, move.interrupted, move.fault);
  if (move.fault != nullptr) machine::raise(run, *move.fault, orders);
  if (move.interrupted && !run.interrupted) machine::abandon(run, orders);
  if (move.decision) run.protocol.decide(*move.decision);
  if (move.vote) machine::count_vote(who, *move.vote);
  who.order = Order::nothing;
  who.performing = false;
  run.sites[who.site_index].leader = &who;
  ++run.family->progress;
  machine::count_stopped_role(run, orders);
}

void apply(move::Raise& move, Orders& orders) noexcept {
  if (!move.run->is_open() || machine::repeats_or_is_late(move)) return;
  // Even in a stage that is interrupted already, it may end a wait for a reset.
  if (move.fault.switch_rank != none) orders.tell_of_interruption(*move.run);
  machine::raise(*move.run, move.fault, orders);
}

void apply(move::AssertionChecked& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  RunState& run = who.run;
  if (!machine::is_taking(who, Step::check_assertion)) return;
  if (move.fault == nullptr) {
    machine::count_vote(who, move.clock);
  } else if (!run.failed_assertion || move.rank < run.failed_assertion_rank) {
    run.failed_assertion = std::move(*move.fault);
    run.failed_assertion_rank = move.rank;
  }
  machine::take_answer(who, orders);
}

void apply(move::Resolved& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  RunState& run = who.run;
  if (!machine::is_taking(who, Step::resolve)) return;
  if (move.node >= run.plan.parents.size()) {
    machine::abandon(run, orders);
  } else if (run.proposed_node == none) {
    run.proposed_node = move.node;
    run.lost_deadlock = false;
  }
  run.lost_deadlock |= move.lost_deadlock;
  run.inherits_failure |= move.inherits_failure;
  machine::take_answer(who, orders);
}

void apply(move::Compensated& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  RunState& run = who.run;
  if (!machine::is_taking(who, Step::compensate)) return;
  if (run.compensating == no_compensation) return machine::take_answer(who, orders);
  if (move.put_off) {
    if (RunState* const stopped = stop_held_up_by(run)) stopped->protocol.require_undoing();
    until_allocated([&] { run.compensations.push_back({run.compensating, who.role}); });
    return machine::take_answer(who, orders);
  }
  if (orders.events != nullptr) orders.events->compensated(who, run.compensating, move.error);
  if (move.error != nullptr) {
    run.compensation_threw = true;
    const auto keep = [&] { run.compensation_errors.push_back(std::move(*move.error)); };
    if (!if_memory_allows(keep)) run.memory_ran_out = true;
  }
  machine::take_answer(who, orders);
}

void apply(move::RolledBack& move, Orders& orders) noexcept {
  if (machine::is_taking(*move.who, Step::roll_back)) machine::take_answer(*move.who, orders);
}

void apply(move::BackedOff& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  if (!machine::is_taking(who, Step::back_off)) return;
  if (move.fault != nullptr) machine::raise(who.run, *move.fault, orders);
  machine::take_answer(who, orders);
}

void apply(move::Finished& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  RunState& run = who.run;
  const bool committed = machine::is_taking(who, Step::commit);
  if (!committed && !machine::is_taking(who, Step::abort)) return;
  if (committed && move.store_failed && orders.events != nullptr)
    orders.events->commit_unconfirmed(who);
  SiteState& site = run.sites[who.site_index];
  static_cast<void>(machine::stop_awaiting(run, site));
  machine::release_site(run, site, orders);
}

void apply(move::AddCompensation& move, Orders& orders) {
  Participant& who = *move.who;
  RunState& run = who.run;
  if (!who.performing) return;
  machine::insert_in_order(run.compensations, {move.number, who.role});
  run.family->newest_compensation = std::max(run.family->newest_compensation, move.number);
  if (orders.events != nullptr) orders.events->compensation_added(who, move.number);
}

}  // namespace troupe::detail
