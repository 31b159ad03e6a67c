#include "testing/reducing_chooser.hpp"

#include <algorithm>
#include <utility>

namespace troupe::detail {
namespace {

bool includes(const std::vector<PlayerId>& players, PlayerId player) {
  return std::ranges::find(players, player) != players.end();
}

}  // namespace

bool ReducingChooser::Point::is_asleep(PlayerId player) const noexcept {
  return std::ranges::find(asleep, player, &Sleeper::player) != asleep.end();
}

std::size_t ReducingChooser::choose(const Choice& choice) {
  const std::size_t depth = log_.size();
  if (log_.is_open() && depth < path_.size())
    nondeterministic_ = path_[depth].fingerprint != choice.fingerprint;
  if (!log_.is_open() || nondeterministic_ || (depth == path_.size() && !extend_path(choice))) {
    log_.close();
    return choice.usual;
  }
  log_.begin_step(path_[depth].chosen, choice.clock_moved);
  return static_cast<std::size_t>(std::ranges::find(choice.ready, path_[depth].chosen) -
                                  choice.ready.begin());
}

bool ReducingChooser::extend_path(const Choice& choice) {
  Point point{choice.fingerprint, log_.resources_met(), 0, {}, {}, {}};
  if (!path_.empty()) {
    const Footprint& last = log_[path_.size() - 1].footprint;
    for (const Sleeper& sleeper : path_.back().asleep) {
      if (!sleeper.footprint.conflicts_with(last, sleeper.known_resources))
        point.asleep.push_back(sleeper);
    }
  }
  for (std::size_t i = 0; i < choice.ready.size() && point.chosen == 0; ++i) {
    const PlayerId player = choice.ready[(choice.usual + i) % choice.ready.size()];
    if (!point.is_asleep(player)) point.chosen = player;
  }
  if (point.chosen == 0) return false;
  if (choice.ready.size() > 1) point.ready.assign(choice.ready.begin(), choice.ready.end());
  path_.push_back(std::move(point));
  return true;
}

void ReducingChooser::note_race(std::size_t first, const std::vector<PlayerId>& starters) {
  Point& point = path_[first];
  const auto covered = [&](PlayerId player) {
    return point.is_asleep(player) || includes(point.to_try, player);
  };
  if (std::ranges::any_of(starters, covered)) return;
  const auto ready = std::ranges::find_first_of(starters, point.ready);
  if (ready != starters.end()) return point.to_try.push_back(*ready);
  // None of them had been woken yet, so whoever could wake one must be tried.
  for (const PlayerId player : point.ready) {
    if (player != point.chosen && !covered(player)) point.to_try.push_back(player);
  }
}

bool ReducingChooser::advance() {
  nondeterministic_ |= log_.size() < path_.size();
  if (nondeterministic_) return false;
  log_.find_races(branch_, [this](std::size_t first, const std::vector<PlayerId>& starters) {
    note_race(first, starters);
  });
  while (!path_.empty() && path_.back().to_try.empty()) path_.pop_back();
  if (path_.empty()) return false;

  branch_ = path_.size() - 1;
  Point& point = path_.back();
  point.asleep.push_back({point.chosen, log_[branch_].footprint, point.known_resources});
  point.chosen = point.to_try.back();
  point.to_try.pop_back();
  log_.clear();
  return true;
}

}  // namespace troupe::detail
