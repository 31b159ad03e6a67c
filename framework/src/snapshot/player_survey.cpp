#include "snapshot/player_survey.hpp"

#include <algorithm>
#include <list>
#include <map>

#include "runtime/registry.hpp"
#include "runtime/tracked_wait.hpp"
#include "runtime/worker.hpp"
#include "troupe/detail/memory_shortage.hpp"

namespace troupe::detail {
namespace {

using PlayerStatus = Snapshot::Player::State;

constexpr std::size_t most_blockers_shown = 4;
constexpr std::chrono::milliseconds time_for_a_worker_to_answer{100};

void note_blockers(const TrackedWait& wait, std::vector<PlayerSighting::Blocker>& blockers) {
  blockers.reserve(most_blockers_shown);  // The visitor must not throw.
  const auto note = [&](const Blocker& blocker) {
    const TransactionNode* const transaction = blocker.transaction;
    if (blockers.size() == most_blockers_shown) return;
    if (transaction != nullptr) {
      blockers.push_back({blocker.player, transaction->owner, &transaction->root()});
    } else if (blocker.player != nullptr) {
      blockers.push_back({blocker.player});
    }
  };
  BlockerVisitor visitor{note};
  visitor.enough = most_blockers_shown;
  static_cast<void>(wait.for_each_blocker(visitor));
}

// The player cannot run meanwhile.
void note_wait(const Waiter* wait, PlayerSighting& seen) {
  const PlayerState& player = *seen.player;
  seen.is_hidden = player.is_internal;
  if (wait == nullptr || !wait->undisturbed()) return;
  seen.state = PlayerStatus::waiting;
  seen.since = wait->since;
  if (player.signal_wait != nullptr && !player.signal_wait->reads.empty()) {
    // The waiter names only the first, which may have been destroyed.
    seen.waits_for = "a change of signal";
    seen.readings = readings_of(*player.signal_wait, SignalUpdate{Touch::read});
    return;
  }
  seen.waits_for = wait->describe();
  if (wait->tracked != nullptr) note_blockers(*wait->tracked, seen.blockers);
}

void look_at_thread(PlayerSighting& seen) {
  PlayerState& player = *seen.player;
  if (player.shown_wait.load(std::memory_order_relaxed) == nullptr) return;
  const std::lock_guard guard{player.shown_wait_mutex};
  if (const Waiter* const wait = player.shown_wait.load(std::memory_order_acquire))
    note_wait(wait, seen);
}

// On its worker.
void look_at_fiber(PlayerSighting& seen) noexcept {
  const PlayerState& player = *seen.player;
  seen.is_hidden = player.listing.item == nullptr;
  if (!seen.is_hidden) if_memory_allows([&] { note_wait(player.waiting_in, seen); });
}

// The fibers that one worker is asked about.
class WorkerSurvey {
 public:
  WorkerSurvey(const std::shared_ptr<WorkerRequests>& worker, std::deque<PlayerSighting*> fibers)
      : worker_{worker},
        fibers_{std::move(fibers)},
        request_{worker, fibers_.size(),
                 [this](std::size_t index) { look_at_fiber(*fibers_[index]); }} {}

  void finish() {
    const std::size_t answered = request_.await(time_for_a_worker_to_answer);
    const auto busy = std::ranges::find(fibers_, worker_->running.load(), &PlayerSighting::fiber);
    for (std::size_t index = answered; index < fibers_.size(); ++index) {
      PlayerSighting& seen = *fibers_[index];
      if (busy != fibers_.end() && *busy == &seen) continue;
      seen.state = PlayerStatus::held_up;
      seen.waits_for = "its worker";
      if (busy != fibers_.end()) seen.blockers.push_back({(*busy)->player.get()});
    }
  }

 private:
  std::shared_ptr<WorkerRequests> worker_;
  std::deque<PlayerSighting*> fibers_;
  WorkerRequest request_;
};

std::deque<PlayerSighting> survey_simulation(const PlayerState& self) {
  std::deque<PlayerSighting> all;
  for (const Fiber& fiber : self.fiber->worker->fibers()) {
    PlayerSighting& seen = all.emplace_back(PlayerSighting{fiber.player, &fiber});
    note_wait(fiber.player->waiting_in, seen);
  }
  return all;
}

}  // namespace

std::deque<PlayerSighting> survey_players() {
  const PlayerState& self = PlayerState::current();
  if (self.simulator != nullptr) return survey_simulation(self);
  std::deque<PlayerSighting> all;
  std::map<std::shared_ptr<WorkerRequests>, std::deque<PlayerSighting*>> by_worker;
  Registry<PlayerState>::for_each([&](PlayerState& player) {
    PlayerSighting& seen =
        all.emplace_back(PlayerSighting{player.shared_from_this(), player.fiber});
    if (player.fiber != nullptr && &player != &self)
      by_worker[player.fiber->worker->requests()].push_back(&seen);
  });
  std::list<WorkerSurvey> surveys;
  for (auto& [worker, fibers] : by_worker) surveys.emplace_back(worker, std::move(fibers));
  for (PlayerSighting& seen : all) {
    if (seen.fiber == nullptr) look_at_thread(seen);
  }
  for (WorkerSurvey& survey : surveys) survey.finish();
  return all;
}

}  // namespace troupe::detail
