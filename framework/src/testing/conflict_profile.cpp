#include "testing/conflict_profile.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <set>
#include <utility>

#include "testing/random.hpp"

namespace troupe::detail {
namespace {

// Who has used one part of one resource.
struct Contest {
  std::set<PlayerId> users;
  bool is_written = false;
  std::uint64_t bit = 0;
  bool is_crowded = false;
};

using Contests = std::map<std::pair<std::uint64_t, std::uint64_t>, Contest>;

// Nearly every step takes an age or the like, which would make them all look contested.
bool is_bookkeeping(const Footprint::Entry& entry) noexcept {
  return entry.resource == 0 && entry.part < static_cast<std::uint64_t>(Global::signals);
}

// The most popular have a bit each, and the rest share the other half.
void rank_contests(Contests& contests) {
  std::multimap<std::size_t, Contest*, std::greater<>> by_popularity;
  for (auto& [address, contest] : contests) by_popularity.emplace(contest.users.size(), &contest);
  constexpr std::size_t half = 32;
  constexpr std::size_t smallest_crowd = 3;
  std::size_t rank = 0;
  for (const auto& [users, contest] : by_popularity) {
    contest->bit = std::uint64_t{1} << (rank < half ? rank : half + (rank % half));
    contest->is_crowded = users >= std::max(smallest_crowd, by_popularity.begin()->first / 2);
    ++rank;
  }
}

Contests find_contests(const StepLog& log) {
  Contests contests;
  for (std::size_t index = 0; index < log.size(); ++index) {
    for (const Footprint::Entry& entry : log[index].footprint.entries()) {
      if (is_bookkeeping(entry)) continue;
      Contest& contest = contests[{entry.resource, entry.part}];
      contest.users.insert(log[index].player);
      contest.is_written |= entry.writes;
    }
  }
  std::erase_if(contests, [](const auto& entry) {
    return !entry.second.is_written || entry.second.users.size() < 2;
  });
  rank_contests(contests);
  return contests;
}

}  // namespace

ConflictProfile::ConflictProfile(const StepLog& log, const std::vector<std::uint64_t>& labels)
    : length_{log.size()}, players_(labels.size()) {
  const Contests contests = find_contests(log);
  // What a player shares with only a few others, such as its own wake-ups, says nothing of its
  // kind.
  std::vector<Use> crowded_uses(players_.size());
  for (std::size_t index = 0; index < log.size(); ++index) {
    const StepLog::Step& step = log[index];
    Player& player = players_[step.player];
    if (player.steps.empty() && !step.causes.empty())
      player.spawner = log[step.causes.front()].player;
    Use use;
    for (const auto& [resource, part, writes] : step.footprint.entries()) {
      const auto contest = contests.find({resource, part});
      if (contest == contests.end()) continue;
      const std::uint64_t bit = contest->second.bit;
      const auto way = writes ? &Use::writes : &Use::reads;
      use.*way |= bit;
      player.all.*way |= bit;
      if (contest->second.is_crowded) crowded_uses[step.player].*way |= bit;
    }
    if (!use.is_empty())
      player.contested_steps.push_back(static_cast<std::uint32_t>(player.steps.size()));
    player.steps.push_back(use);
  }

  std::vector<std::uint64_t> behaviours;
  behaviours.reserve(crowded_uses.size());
  for (const Use& use : crowded_uses)
    behaviours.push_back(hash_with(hash_with(0, use.reads), use.writes));
  group_by(labels);
  group_by(behaviours);
}

// The kinds are in the order of their first players, since a label's hash differs between builds.
void ConflictProfile::group_by(const std::vector<std::uint64_t>& hashes) {
  std::vector<Kind> kinds;
  std::map<std::uint64_t, std::size_t> places;
  for (PlayerId player = 0; player < players_.size(); ++player) {
    if (players_[player].contested_steps.empty()) continue;
    const auto [place, is_new] = places.try_emplace(hashes[player], kinds.size());
    if (is_new) kinds.emplace_back();
    kinds[place->second].push_back(player);
  }
  if (!kinds.empty()) groupings_.push_back(std::move(kinds));
}

ConflictProfile::Use ConflictProfile::use_in(PlayerId player, std::uint32_t step) const noexcept {
  const bool is_known = player < players_.size() && step < players_[player].steps.size();
  return is_known ? players_[player].steps[step] : Use{.writes = ~std::uint64_t{0}};
}

}  // namespace troupe::detail
