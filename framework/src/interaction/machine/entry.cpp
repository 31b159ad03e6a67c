// Players queue for each role, by priority, and those at the heads of the queues are the cast.
// Every site of the cast then checks its guards, and the run starts when none objects and every
// chooser has given its pledge.

#include <algorithm>

#include "interaction/machine/transitions.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace machine {
namespace {

using Phase = RunState::Phase;
using Standing = Participant::Standing;

// Anyone at all might join a top-level entry, and a deadline ends the wait in any case. A chooser
// speaks for itself.
void block_at_entry(Participant& who, std::size_t runs) noexcept {
  if (runs > 0 && !who.timed && who.chooser == 0) block_within(who, runs);
}

void dequeue(Participant& who) noexcept {
  List<Participant>& queue = who.run.queues[who.role];
  queue.erase(who);
  if (queue.empty()) --who.run.filled_queues;
}

// Returns true if it has gone ahead of a member of the cast.
[[nodiscard]] bool enqueue(Participant& who) noexcept {
  List<Participant>& queue = who.run.queues[who.role];
  if (queue.empty()) ++who.run.filled_queues;
  Participant* overtaken = nullptr;
  bool displaces = false;
  for (Participant* ahead = queue.back(); ahead != nullptr && ahead->priority < who.priority;
       ahead = List<Participant>::before(*ahead)) {
    overtaken = ahead;
    displaces |= who.run.has_in_cast(*ahead);
  }
  queue.insert_before(overtaken, who);
  return displaces;
}

void begin_round(RunState& run, Orders& orders) noexcept {
  run.phase = Phase::checking_guards;
  run.guard_objection.reset();
  run.guards_delayed = false;
  ++run.epoch;
  for (SiteState& site : run.sites) {
    unblock(*site.leader);
    await_site(run, site, Order::check_guards, orders);
  }
}

void join_site(RunState& run, Participant& who) noexcept {
  who.site_index = 0;
  while (who.site_index < run.sites.size() && run.sites[who.site_index].id != who.site)
    ++who.site_index;
  if (who.site_index < run.sites.size()) return;
  until_allocated([&] { run.sites.push_back({.id = who.site, .leader = &who}); });
}

// A `newcomer` that completes the cast leads its site, since it is awake already.
void cast_if_possible(RunState& run, Participant* newcomer, Orders& orders) noexcept {
  if (run.phase != Phase::casting || run.filled_queues < run.queues.size()) return;
  std::uint64_t choosers = 0;
  auto place = run.cast.begin();
  for (const List<Participant>& queue : run.queues) {
    *place = queue.front();
    choosers |= (*place++)->chooser;
  }
  run.has_choosers = choosers != 0;
  if (run.has_choosers && !give_each_chooser_one_role(run)) return;
  run.sites.clear();
  join_site(run, *run.cast.front());
  // Without a cluster every player is of site 0, and has that index already.
  if (run.cast.front()->site != 0) [[unlikely]] {
    for (Participant* member : run.cast) join_site(run, *member);
  }
  if (newcomer != nullptr && run.cast[newcomer->role] == newcomer)
    run.sites[newcomer->site_index].leader = newcomer;
  run.guard_was_false = false;
  if (orders.events != nullptr) orders.events->cast_formed(run);
  begin_round(run, orders);
}

// For one whose enrolment has just begun a round. Another site's answer is still to end it.
[[gnu::noinline]] void take_as_confirmed(Participant& who) noexcept {
  RunState& run = who.run;
  const auto is_of_its_site = [&](const Participant* member) { return member->site == who.site; };
  if (!run.has_in_cast(who) || run.has_choosers || run.sites.size() == 1 ||
      std::ranges::count_if(run.cast, is_of_its_site) > 1) {
    return;
  }
  who.order = Order::nothing;
  static_cast<void>(stop_awaiting(run, run.sites[who.site_index]));
}

// The sites let go of what their guards read. Their players keep their places in the queues.
[[gnu::noinline]] void end_round(RunState& run, Orders& orders) noexcept {
  for (SiteState& site : run.sites) {
    site.awaited = false;
    site.leader->order = Order::nothing;
    block_at_entry(*site.leader, run.depth);
    orders.tell(*site.leader);
  }
  run.awaited_sites = 0;
  if (run.has_choosers) release_choosers(run, orders);
}

[[gnu::noinline]] void reject(RunState& run, const std::shared_ptr<const Rejected>& rejection,
                              Orders& orders) noexcept {
  for (Participant* member : run.cast) {
    dequeue(*member);
    member->rejection = rejection;
    release(*member, Standing::rejected, orders);
    orders.tell(*member);
  }
  reopen(run, orders);
}

}  // namespace

void admit(RunState& run, Orders& orders) noexcept {
  for (Participant* member : run.cast) {
    dequeue(*member);
    member->standing = Standing::playing;
    if (member->outer == nullptr) continue;
    member->outer->inner = member;
    unblock(*member);
  }
  start(run, orders);
}

[[gnu::noinline]] void wait_for_guard(Participant& watcher, std::size_t closed_runs,
                                      Orders& orders) noexcept {
  RunState& run = watcher.run;
  end_round(run, orders);
  run.phase = Phase::guard_false;
  run.guard_was_false = true;
  run.objecting_site = watcher.site_index;
  run.sites[watcher.site_index].leader = &watcher;
  unblock(watcher);
  give_order(watcher, Order::watch_guard, orders);
  block_at_entry(watcher, std::min(closed_runs, run.depth));
  for (Participant* member : run.cast) {
    if (member->timed) orders.tell(*member);  // Its deadline may have waited for this answer.
  }
}

void block_within(Participant& who, std::size_t runs) noexcept {
  RunState* helpers = who.run.parent;
  while (helpers->depth >= runs) helpers = helpers->parent;
  block(who, *helpers);
}

void leave_queue(Participant& who, Orders& orders) noexcept {
  RunState& run = who.run;
  const bool was_cast = run.has_in_cast(who);
  if (was_cast) end_round(run, orders);
  dequeue(who);
  release(who, Standing::gone, orders);
  orders.tell(who);
  if (was_cast) reopen(run, orders);
}

void reopen(RunState& run, Orders& orders) noexcept {
  run.phase = Phase::casting;
  cast_if_possible(run, nullptr, orders);
}

}  // namespace machine

void apply(move::Enrol& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  RunState& run = who.run;
  if (who.standing != Participant::Standing::arriving) return;
  if (run.filled_queues == 0 && !run.is_running()) {
    // With no players it has no past, so a node that has never seen it comes to the same numbers.
    run.epoch = 0;
    run.resolutions = 0;
    run.own_family = {};
  }
  who.standing = Participant::Standing::queued;
  who.shielded = move.shielded;
  who.timed = move.timed;
  who.priority = move.priority;
  who.chooser = move.chooser;
  who.offer = move.offer;
  if (machine::enqueue(who)) [[unlikely]] {
    machine::end_round(run, orders);
    run.phase = RunState::Phase::casting;
  }
  machine::block_at_entry(who, run.depth);
  if (who.timed || who.chooser != 0) orders.tell(who);
  machine::cast_if_possible(run, &who, orders);
  if (move.confirms) [[unlikely]] {
    machine::take_as_confirmed(who);
  }
}

void apply(move::Withdraw& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  if (who.standing == Participant::Standing::queued) return machine::leave_queue(who, orders);
  if (who.standing != Participant::Standing::playing || !move.for_good) return;
  Raising fault{.node = node::player_lost, .cause = Cause::abandon};
  if_memory_allows([&] { fault.raised.message = "its player gave up just as the run started"; });
  machine::lose_site(who.run, who.run.sites[who.site_index], fault, orders);
}

void apply(move::GuardsChecked& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  RunState& run = who.run;
  if (who.order != Order::check_guards || move.epoch != run.epoch) return;
  who.order = Order::nothing;
  if (move.objection &&
      (!run.guard_objection || move.objection->rank < run.guard_objection->rank)) {
    run.guard_objection = std::move(move.objection);
    run.objecting_site = who.site_index;
  }
  if (!machine::stop_awaiting(run, run.sites[who.site_index]))
    return machine::block_at_entry(who, run.depth);
  if (!run.guard_objection && !run.has_choosers) return machine::admit(run, orders);
  if (!run.guard_objection) {
    machine::block_at_entry(who, run.depth);
    return machine::ask_next_chooser(run, orders);
  }
  const GuardObjection objection = std::move(*run.guard_objection);
  run.guard_objection.reset();
  if (objection.rejection) return machine::reject(run, objection.rejection, orders);
  machine::wait_for_guard(*run.sites[run.objecting_site].leader, objection.closed_runs, orders);
}

void apply(move::RecheckGuards& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  if (who.order == Order::watch_guard && move.epoch == who.run.epoch)
    machine::begin_round(who.run, orders);
}

}  // namespace troupe::detail
