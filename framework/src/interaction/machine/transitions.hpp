#pragma once

#include "interaction/machine/moves.hpp"

// What the files of the machine need of each other. Drivers use only moves.hpp.
namespace troupe::detail::machine {

// entry.cpp
void leave_queue(Participant& who, Orders& orders) noexcept;
// The run is over, and the next cast may form.
void reopen(RunState& run, Orders& orders) noexcept;

void admit(RunState& run, Orders& orders) noexcept;
// Ends the round, and has `watcher` say when to try another.
void wait_for_guard(Participant& watcher, std::size_t closed_runs, Orders& orders) noexcept;
// Declares a wait that only a player inside the outermost `runs` could end.
void block_within(Participant& who, std::size_t runs) noexcept;

// choosers.cpp
// Changes the cast until no chooser has two roles. Returns false if that cannot be done.
[[nodiscard]] bool give_each_chooser_one_role(RunState& run) noexcept;
// Starts the run once all of them have been asked.
void ask_next_chooser(RunState& run, Orders& orders) noexcept;
void release_choosers(RunState& run, Orders& orders) noexcept;

// stages.cpp
void start(RunState& run, Orders& orders) noexcept;
void raise(RunState& run, Raising& fault, Orders& orders) noexcept;
void abandon(RunState& run, Orders& orders) noexcept;
void count_stopped_role(RunState& run, Orders& orders) noexcept;
// For when the step awaits no site any more.
void complete_step(RunState& run, Orders& orders) noexcept;
// Takes the site's players out of a run that has started.
void release_site(RunState& run, SiteState& site, Orders& orders) noexcept;

// channels.cpp
void empty_mailboxes(RunState& run) noexcept;
void leave_mailbox(Participant& who) noexcept;

// stalls.cpp
void forget_waits(Participant& who) noexcept;

// losses.cpp
void lose_site(RunState& run, SiteState& site, const Raising& fault, Orders& orders) noexcept;

inline void unblock(Participant& who) noexcept {
  if (who.root.waits_within == nullptr) return;
  who.root.waits_within = nullptr;
  --who.run.family->interior_waits;
  ++who.run.family->progress;
}

inline void block(Participant& who, RunState& helpers) noexcept {
  FamilyState& family = *who.run.family;
  if (std::exchange(who.root.waits_within, &helpers) == nullptr) ++family.interior_waits;
  ++family.progress;
}

inline void give_order(Participant& who, Order order, Orders& orders) noexcept {
  who.order = order;
  ++who.run.family->progress;
  orders.tell(who);
}

inline void await_site(RunState& run, SiteState& site, Order order, Orders& orders) noexcept {
  site.awaited = true;
  ++run.awaited_sites;
  give_order(*site.leader, order, orders);
}

// Returns true if no other site is awaited.
[[nodiscard]] inline bool stop_awaiting(RunState& run, SiteState& site) noexcept {
  site.awaited = false;
  return --run.awaited_sites == 0;
}

inline void release(Participant& who, Participant::Standing standing, Orders& orders) noexcept {
  who.standing = standing;
  who.order = Order::nothing;
  if (who.run.family->interior_waits > 0) [[unlikely]] {
    forget_waits(who);
  }
  if (orders.events != nullptr) orders.events->released(who);
}

}  // namespace troupe::detail::machine
