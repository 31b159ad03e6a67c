#include "transaction/guards_turn.hpp"

#include <algorithm>
#include <map>
#include <mutex>
#include <vector>

#include "runtime/fork.hpp"
#include "runtime/wait_for_players.hpp"
#include "transaction/precedence.hpp"
#include "transaction/transaction.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace {

constinit UntrackedSpinLock gates_lock;  // Guards every gate, and the list of them.
const HeldAcrossFork<gates_lock> gates_across_fork;

}  // namespace

struct GuardsTurn::Gate {
  const PlayerState* guard = nullptr;  // Only compared. Null once the gate has opened.
  Precedence precedence;
  WaitQueue held_back;
  std::vector<const void*> objects;
};

struct GuardsTurn::Gates : std::multimap<const void*, std::shared_ptr<Gate>> {
  // Never destroyed, because players may outlast `main`.
  static Gates& all() {
    static auto* const gates = new Gates;
    return *gates;
  }
};

void GuardsTurn::give_way_at(const void* object) noexcept {
  constexpr std::size_t without_complaint = 2;
  if (++times_given_way_ <= without_complaint) return;
  touch(Global::wait_graph);
  const std::lock_guard locked{gates_lock};
  if_memory_allows([&] {
    Gates& gates = Gates::all();
    if (!gate_) {
      gate_ = std::make_shared<Gate>();
      gate_->guard = &player_;
      ++closed_gates;
    }
    if (std::ranges::find(gate_->objects, object) != gate_->objects.end()) return;
    gate_->objects.reserve(gate_->objects.size() + 1);
    gates.emplace(object, gate_);
    gate_->objects.push_back(object);
  });
  if (gate_) gate_->precedence.begin_round();
}

void GuardsTurn::open_gate() noexcept {
  touch(Global::wait_graph);
  Wakeups wakeups;
  const std::lock_guard locked{gates_lock};
  for (const void* object : gate_->objects) {
    auto entry = Gates::all().lower_bound(object);
    while (entry->second != gate_) ++entry;
    Gates::all().erase(entry);
  }
  gate_->guard = nullptr;
  wakeups.claim_all(gate_->held_back);
  --closed_gates;
}

// One that the guard is waiting for closes a cycle here, and so goes ahead at once.
[[gnu::noinline]] void GuardsTurn::await_gates(const void* object, PlayerState& player) {
  std::unique_lock locked{gates_lock};
  const auto [first, last] = Gates::all().equal_range(object);
  // A guard that has a gate of its own waits at no other.
  if (std::any_of(first, last, [&](const auto& entry) { return entry.second->guard == &player; }))
    return;
  const auto closed =
      std::find_if(first, last, [](const auto& entry) { return entry.second->precedence.holds(); });
  if (closed == last) return;
  if (transaction_of(player)->lock_deadline() == at_once) throw GuardTimedOut{};
  touch(Global::wait_graph);
  const std::shared_ptr<Gate> gate = closed->second;
  const TimePoint until = gate->precedence.until();
  const auto name_blockers = [guard = gate->guard](const BlockerVisitor& visit) {
    visit({.player = guard, .only_ahead = true});
    return TrackedWait::Needs::all;
  };
  Waiter waiter{player, player.receptive(), "a guard that has given way too often"};
  gate->held_back.push_back(waiter);
  locked.unlock();
  const TimePoint deadline = std::min(until, transaction_of(player)->longest_wait());
  const WaitResult result =
      WaitForPlayers{waiter, TrackedWait::WayOut::going_ahead, name_blockers}.wait(deadline);
  touch(Global::wait_graph);
  locked.lock();
  if (gate->held_back.contains(waiter)) gate->held_back.erase(waiter);
  locked.unlock();
  if (result == WaitResult::timed_out && deadline == until) log_vain_precedence();
  player.checkpoint();
}

}  // namespace troupe::detail
