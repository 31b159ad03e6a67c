#include "troupe/snapshot.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "runtime/inspectable.hpp"
#include "snapshot/player_survey.hpp"
#include "snapshot/run_survey.hpp"

namespace troupe {
namespace detail {
namespace {

using PlayerIds = std::unordered_map<const PlayerState*, std::uint64_t>;

template <class Map, class Key>
std::uint64_t id_in(const Map& ids, Key key) {
  const auto found = ids.find(key);
  return found != ids.end() ? found->second : 0;
}

Snapshot::Player player_from(PlayerSighting& seen, const PlayerIds& players,
                             const RunsByTransaction& runs, TimePoint time) {
  Snapshot::Player shown{seen.player->id, seen.player->name, seen.state, std::move(seen.waits_for)};
  shown.waited = time - std::min(time, seen.since);
  shown.signals = printed(seen.readings);
  for (const auto& [player, owner, root] : seen.blockers) {
    const Snapshot::Holder holder{player != nullptr ? id_in(players, player) : owner,
                                  id_in(runs, root)};
    const auto is_same = [&](const Snapshot::Holder& other) {
      return other.player == holder.player && other.run == holder.run;
    };
    if ((holder.player != 0 || holder.run != 0) && std::ranges::none_of(shown.holders, is_same))
      shown.holders.push_back(holder);
  }
  return shown;
}

std::unordered_set<std::uint64_t> players_referred_to(const Snapshot& snapshot) {
  std::unordered_set<std::uint64_t> ids;
  for (const Snapshot::Player& player : snapshot.players) {
    for (const Snapshot::Holder& holder : player.holders) ids.insert(holder.player);
  }
  for (const Snapshot::Run& run : snapshot.runs) {
    for (const Snapshot::Role& role : run.roles) ids.insert(role.player);
  }
  for (const Snapshot::Queue& queue : snapshot.queues) {
    ids.insert(queue.checker);
    for (const Snapshot::Queue::Line& line : queue.lines)
      ids.insert(line.players.begin(), line.players.end());
  }
  return ids;
}

void add_players(std::deque<PlayerSighting>& sightings, const RunsByTransaction& runs,
                 Snapshot& snapshot) {
  PlayerIds ids;
  for (const PlayerSighting& seen : sightings) ids[seen.player.get()] = seen.player->id;
  const TimePoint time = now();
  std::unordered_set<std::uint64_t> of_no_interest;
  snapshot.players.reserve(sightings.size());
  for (PlayerSighting& seen : sightings) {
    const bool is_busy_thread =
        seen.fiber == nullptr && seen.state == Snapshot::Player::State::running;
    if (seen.is_hidden || is_busy_thread) of_no_interest.insert(seen.player->id);
    snapshot.players.push_back(player_from(seen, ids, runs, time));
  }
  for (const std::uint64_t id : players_referred_to(snapshot)) of_no_interest.erase(id);
  std::erase_if(snapshot.players,
                [&](const Snapshot::Player& player) { return of_no_interest.contains(player.id); });
  std::ranges::sort(snapshot.players, {}, &Snapshot::Player::id);
}

}  // namespace
}  // namespace detail

Snapshot take_snapshot() {
  const detail::PlayerState& self = detail::PlayerState::current();
  self.require_may_wait();
  self.allow_preemption();
  std::deque<detail::PlayerSighting> players = detail::survey_players();
  Snapshot snapshot;
  if (self.simulator == nullptr) {
    snapshot = detail::snapshot_of_parts();
    snapshot.signals = detail::all_signals();
  }
  const detail::RunsByTransaction runs = detail::survey_runs(snapshot);
  detail::add_players(players, runs, snapshot);
  return snapshot;
}

}  // namespace troupe
