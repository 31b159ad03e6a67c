// A chooser is a player that waits in several queues, which may be in different families and logs.
// So once a cast's guards have held, its choosers are asked for a pledge, one at a time. One that
// is pledged elsewhere declines, which ends the round and frees those before it.
//
// Nobody waits for a pledge to end while holding another, so there is no deadlock. And every run
// asks in the same order, so a round fails only to one that has got further, and some run starts.

#include <algorithm>

#include "interaction/machine/transitions.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace machine {
namespace {

[[nodiscard]] std::pair<std::uint64_t, Site> turn_of(const Participant& who) noexcept {
  return {who.chooser, who.site};
}

// Finds different players for all the roles, by augmenting paths. Roles that are still to be filled
// are null in the cast.
class Matching {
 public:
  explicit Matching(RunState& run) noexcept : run_{run} {}

  [[nodiscard]] bool fill(std::size_t role) noexcept {
    tried_.clear();
    return find_player(role);
  }

 private:
  [[nodiscard]] std::size_t role_taken_by(const Participant& candidate) const noexcept {
    if (candidate.chooser == 0) return none;
    for (const Participant* member : run_.cast) {
      if (member != nullptr && turn_of(*member) == turn_of(candidate)) return member->role;
    }
    return none;
  }

  [[nodiscard]] bool find_player(std::size_t role) noexcept {
    for (Participant& candidate : run_.queues[role]) {
      if (role_taken_by(candidate) != none) continue;
      run_.cast[role] = &candidate;
      return true;
    }
    until_allocated([&] { tried_.push_back(role); });
    for (Participant& candidate : run_.queues[role]) {
      const std::size_t taken = role_taken_by(candidate);
      if (std::ranges::find(tried_, taken) != tried_.end() || !find_player(taken)) continue;
      run_.cast[role] = &candidate;
      return true;
    }
    return false;
  }

  RunState& run_;
  std::vector<std::size_t> tried_;
};

[[nodiscard]] bool is_for_this_round(const Participant& who, std::uint64_t epoch,
                                     Order order) noexcept {
  return who.order == order && epoch == who.run.epoch;
}

}  // namespace

[[gnu::noinline]] bool give_each_chooser_one_role(RunState& run) noexcept {
  const auto is_chooser = [](const Participant* member) { return member->chooser != 0; };
  if (std::ranges::count_if(run.cast, is_chooser) == 1) return true;
  // A chooser at the head of several queues gets the role that is first in its list, if it can.
  auto heads = until_allocated([&] { return std::vector(run.cast.begin(), run.cast.end()); });
  std::ranges::sort(heads, {},
                    [](const Participant* head) { return std::pair{head->offer, head->role}; });
  std::ranges::fill(run.cast, nullptr);
  Matching matching{run};
  return std::ranges::all_of(heads,
                             [&](const Participant* head) { return matching.fill(head->role); });
}

[[gnu::noinline]] void ask_next_chooser(RunState& run, Orders& orders) noexcept {
  const Participant* const last = std::exchange(run.asked_chooser, nullptr);
  run.guards_delayed = false;
  for (Participant* member : run.cast) {
    if (member->chooser == 0 || (last != nullptr && turn_of(*member) <= turn_of(*last))) continue;
    if (run.asked_chooser == nullptr || turn_of(*member) < turn_of(*run.asked_chooser))
      run.asked_chooser = member;
  }
  if (run.asked_chooser == nullptr) return admit(run, orders);
  give_order(*run.asked_chooser, Order::pledge, orders);
}

[[gnu::noinline]] void release_choosers(RunState& run, Orders& orders) noexcept {
  run.asked_chooser = nullptr;
  for (Participant* member : run.cast) {
    if (member->chooser != 0) give_order(*member, Order::nothing, orders);
  }
}

}  // namespace machine

void apply(move::Pledge& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  if (!machine::is_for_this_round(who, move.epoch, Order::pledge)) return;
  who.order = Order::nothing;
  machine::ask_next_chooser(who.run, orders);
}

void apply(move::Decline& move, Orders& orders) noexcept {
  Participant& who = *move.who;
  if (machine::is_for_this_round(who, move.epoch, Order::pledge) ||
      machine::is_for_this_round(who, move.epoch, Order::check_guards)) {
    machine::wait_for_guard(who, 0, orders);
  }
}

void apply(move::GuardsDelayed& move, Orders& orders) noexcept {
  RunState& run = move.who->run;
  if (!machine::is_for_this_round(*move.who, move.epoch, Order::check_guards)) return;
  run.guards_delayed = true;
  for (Participant* member : run.cast) {
    if (member->chooser != 0 || member->timed) orders.tell(*member);
  }
}

void apply(move::AwaitOffers& move, Orders& /*orders*/) noexcept {
  Participant& who = *move.who;
  if (who.standing != Participant::Standing::queued) return;
  const std::size_t runs = std::min(move.closed_runs, who.run.depth);
  if (runs == 0) return machine::unblock(who);
  machine::block_within(who, runs);
}

}  // namespace troupe::detail
