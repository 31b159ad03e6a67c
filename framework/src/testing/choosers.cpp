#include "testing/choosers.hpp"

#include <algorithm>
#include <functional>

namespace troupe::detail {

Random seeded_random(std::uint64_t seed, std::uint64_t stream) {
  std::seed_seq sequence{seed, seed >> 32U, stream};
  return Random{sequence};
}

std::size_t RandomChooser::choose(const Choice& choice) {
  return choice.ready.size() == 1 ? 0 : random_() % choice.ready.size();
}

std::size_t PriorityChooser::choose(const Choice& choice) {
  if (choice.ready.size() == 1) return 0;
  const PlayerId highest_id = std::max(choice.last, std::ranges::max(choice.ready));
  while (priorities_.size() <= highest_id)
    priorities_.push_back(static_cast<std::int64_t>(random_()));
  bool drop = choice.yielded;
  for (; !change_at_.empty() && change_at_.back() == choices_; change_at_.pop_back()) drop = true;
  if (drop) priorities_[choice.last] = --lowest_;
  ++choices_;
  const auto first = std::ranges::max_element(choice.ready, {},
                                              [&](PlayerId player) { return priorities_[player]; });
  return static_cast<std::size_t>(first - choice.ready.begin());
}

bool PriorityChooser::advance() {
  most_choices_ = std::max(most_choices_, std::exchange(choices_, 0));
  priorities_.clear();
  change_at_.resize(std::min(changes_, most_choices_));
  for (std::size_t& step : change_at_) step = random_() % most_choices_;
  std::ranges::sort(change_at_, std::greater{});
  return true;
}

std::size_t BoundedChooser::choose(const Choice& choice) {
  if (choice.ready.size() == 1 || nondeterministic_) return choice.usual;
  if (depth_ == path_.size()) {
    const bool spent = choice.preemptive && preemptions_ == bound_;
    skipped_ |= spent;
    path_.push_back({choice.fingerprint, spent ? 1 : choice.ready.size(), 0});
  }
  const Branch& branch = path_[depth_++];
  nondeterministic_ = branch.fingerprint != choice.fingerprint;
  if (choice.preemptive && branch.taken > 0) ++preemptions_;
  return (choice.usual + branch.taken) % choice.ready.size();
}

bool BoundedChooser::advance() {
  nondeterministic_ |= depth_ < path_.size();
  depth_ = preemptions_ = 0;
  while (!path_.empty() && ++path_.back().taken == path_.back().options) path_.pop_back();
  return !path_.empty();
}

ReplayChooser::ReplayChooser(const std::vector<Deviation>& deviations) {
  for (const auto& [player, step, next] : deviations) next_.emplace(std::pair{player, step}, next);
}

std::size_t ReplayChooser::choose(const Choice& choice) {
  const auto deviation = next_.find({choice.last, choice.last_step});
  if (deviation == next_.end()) return choice.usual;
  const auto next = std::ranges::find(choice.ready, deviation->second);
  return next != choice.ready.end() ? static_cast<std::size_t>(next - choice.ready.begin())
                                    : choice.usual;
}

}  // namespace troupe::detail
