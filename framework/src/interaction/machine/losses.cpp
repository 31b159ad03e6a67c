// A site that is lost leaves its queues. Its runs go on with the survivors, and without its
// compensations.

#include <algorithm>

#include "interaction/machine/transitions.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace machine {
namespace {

void leave_queues(RunState& run, Site site, Orders& orders) noexcept {
  for (const List<Participant>& queue : run.queues) {
    for (Participant* next = queue.front(); next != nullptr;) {
      Participant& who = *std::exchange(next, List<Participant>::after(*next));
      if (who.site == site) leave_queue(who, orders);
    }
  }
}

void lose_role(Participant& who, const Raising& fault, Orders& orders) noexcept {
  RunState& run = who.run;
  Raising own = until_allocated([&] { return fault; });
  own.role = who.role;
  if (orders.events != nullptr) orders.events->role_lost(who);
  run.protocol.lose_role();
  raise(run, own, orders);
  std::erase_if(run.compensations, [&](const UndoEntry& entry) { return entry.role == who.role; });
}

// With nobody left to take its steps, the run is simply forgotten.
void forget_run(RunState& run) noexcept {
  empty_mailboxes(run);
  run.raised.clear();
  run.failed_assertion.reset();
  run.proposed_node = none;
  run.interrupted = false;
}

}  // namespace

void lose_site(RunState& run, SiteState& site, const Raising& fault, Orders& orders) noexcept {
  if (run.is_at(Step::commit) && run.parent == nullptr && orders.events != nullptr)
    orders.events->commit_unconfirmed(*site.leader);
  const bool is_decided = run.is_at(Step::commit) || run.is_at(Step::abort);
  const bool completes_step = site.awaited && stop_awaiting(run, site);
  bool has_survivors = false;
  std::size_t were_performing = 0;
  for (Participant* member : run.cast) {
    if (member == nullptr) continue;
    has_survivors |= member->site != site.id;
    if (member->site != site.id) continue;
    if (!is_decided) lose_role(*member, fault, orders);
    if (std::exchange(member->performing, false)) ++were_performing;
  }
  if (!has_survivors) forget_run(run);
  release_site(run, site, orders);
  if (!has_survivors || is_decided) return;
  if (completes_step) complete_step(run, orders);
  for (; were_performing > 0; --were_performing) count_stopped_role(run, orders);
}

}  // namespace machine

void apply(move::LoseSite& move, Orders& orders) noexcept {
  RunState& run = *move.run;
  machine::leave_queues(run, move.site, orders);
  if (!run.is_running()) return;
  const auto site = std::ranges::find(run.sites, move.site, &SiteState::id);
  if (site != run.sites.end() && site->leader != nullptr)
    machine::lose_site(run, *site, move.fault, orders);
}

}  // namespace troupe::detail
