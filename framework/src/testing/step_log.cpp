#include "testing/step_log.hpp"

#include <algorithm>
#include <atomic>
#include <map>
#include <utility>

#include "runtime/player_state.hpp"

namespace troupe::detail {
namespace {

// A resource's identity is its execution and its number there, so an old one is never believed.
constexpr unsigned number_bits = 24;
constexpr std::uint64_t max_number = (std::uint64_t{1} << number_bits) - 1;

// Who last wrote one resource, and who has read it since.
struct Users {
  std::vector<std::size_t> steps;
  bool first_wrote = false;
};

}  // namespace

void Footprint::add(const Entry& entry) {
  for (Entry& known : entries_) {
    if (known.resource != entry.resource || known.part != entry.part) continue;
    known.writes |= entry.writes;
    return;
  }
  entries_.push_back(entry);
}

bool Footprint::conflicts_with(const Footprint& other, std::uint64_t known) const noexcept {
  return std::ranges::any_of(entries_, [&](const Entry& mine) {
    return std::ranges::any_of(other.entries_, [&](const Entry& theirs) {
      const bool same =
          mine.resource == theirs.resource || std::min(mine.resource, theirs.resource) > known;
      return same && mine.part == theirs.part && (mine.writes || theirs.writes);
    });
  });
}

void StepLog::clear() noexcept {
  static constinit std::atomic<std::uint64_t> executions{0};
  execution_ = executions.fetch_add(1) + 1;
  size_ = 0;
  resources_met_ = 0;
  open_ = true;
  for (auto& causes : next_causes_) causes.clear();
}

void StepLog::begin_step(PlayerId player, bool after_clock_moved) {
  if (size_ == steps_.size()) steps_.emplace_back();
  if (next_causes_.size() <= player) next_causes_.resize(player + 1);
  Step& step = steps_[size_];
  step.player = player;
  step.after_clock_moved = after_clock_moved;
  step.footprint.clear();
  step.causes = next_causes_[player];
  next_causes_[player].assign(1, size_++);
}

void StepLog::touch(const Resource* resource, std::uint64_t part, Touch how) noexcept {
  if (!recording()) return;
  if (resource != nullptr && resource->identity >> number_bits != execution_) {
    // Past the limit resources share a number, which only makes more steps conflict.
    resources_met_ = std::min(resources_met_ + 1, max_number);
    resource->identity = execution_ << number_bits | resources_met_;
  }
  const std::uint64_t number = resource != nullptr ? resource->identity & max_number : 0;
  steps_[size_ - 1].footprint.add({number, part, how == Touch::write});
}

void StepLog::enable(const PlayerState& player) noexcept {
  if (!recording()) return;
  if (next_causes_.size() <= player.id) next_causes_.resize(player.id + 1);
  next_causes_[player.id].push_back(step());
}

void StepLog::follow(std::size_t earlier) noexcept {
  if (recording() && earlier < step()) steps_[step()].causes.push_back(earlier);
}

void StepLog::join(std::size_t earlier, std::size_t later) noexcept {
  std::ranges::transform(clock(earlier), clock(later), clock(later).begin(), std::ranges::max);
}

void StepLog::find_races(std::size_t from, const RaceHandler& handle) {
  players_ = next_causes_.size();
  clocks_.assign(size_ * players_, 0);
  std::map<std::pair<std::uint64_t, std::uint64_t>, Users> users;
  std::vector<std::size_t> rivals;
  std::vector<std::size_t> raced;
  for (std::size_t index = 0; index < size_; ++index) {
    const Step& step = steps_[index];
    // The clock moves only when nobody can, so no step races with one of an earlier instant.
    if (step.after_clock_moved) users.clear();
    for (const std::size_t cause : step.causes) join(cause, index);
    clock(index)[step.player] = static_cast<std::uint32_t>(index + 1);

    rivals.clear();
    for (const auto& [resource, part, writes] : step.footprint.entries()) {
      Users& earlier = users[{resource, part}];
      if (writes) {
        rivals.insert(rivals.end(), earlier.steps.begin(), earlier.steps.end());
        earlier.steps.clear();
        earlier.first_wrote = true;
      } else if (earlier.first_wrote) {
        rivals.push_back(earlier.steps.front());
      }
      earlier.steps.push_back(index);
    }
    // Latest first, so that an order which follows from another is not taken for a race.
    std::ranges::sort(rivals, std::greater{});
    for (const std::size_t rival : rivals) {
      if (precedes(rival, index)) continue;
      if (index >= from) raced.push_back(rival);
      join(rival, index);
    }
    for (const std::size_t rival : raced) handle(rival, starters(rival, index));
    raced.clear();
  }
}

// Take the steps between the two that do not depend on `first`, and then `second`. A starter is a
// player whose first step among those depends on none of the others.
std::vector<PlayerId> StepLog::starters(std::size_t first, std::size_t second) {
  std::vector<std::size_t> openings;
  std::vector<PlayerId> found;
  for (std::size_t index = first + 1; index <= second; ++index) {
    const PlayerId player = steps_[index].player;
    if (index != second && precedes(first, index)) continue;
    if (std::ranges::any_of(openings,
                            [&](std::size_t step) { return steps_[step].player == player; }))
      continue;
    if (std::ranges::none_of(openings, [&](std::size_t step) { return precedes(step, index); }))
      found.push_back(player);
    openings.push_back(index);
  }
  return found;
}

}  // namespace troupe::detail
