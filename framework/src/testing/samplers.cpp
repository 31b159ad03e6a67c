#include "testing/samplers.hpp"

#include <algorithm>
#include <functional>
#include <optional>

namespace troupe::detail {

std::int64_t Priorities::of(PlayerId player, Random& random) {
  while (by_player_.size() <= player) by_player_.push_back(static_cast<std::int64_t>(random()));
  return by_player_[player];
}

void Priorities::draw_again(PlayerId player, Random& random) {
  if (player < by_player_.size()) by_player_[player] = static_cast<std::int64_t>(random());
}

void Priorities::make_lowest(PlayerId player, Random& random) {
  static_cast<void>(of(player, random));
  by_player_[player] = --lowest_;
}

std::size_t Priorities::highest(const Choice& choice, Random& random) {
  static_cast<void>(of(std::ranges::max(choice.ready), random));
  const auto priority = [this](PlayerId player) { return by_player_[player]; };
  return static_cast<std::size_t>(std::ranges::max_element(choice.ready, {}, priority) -
                                  choice.ready.begin());
}

PriorityChooser::PriorityChooser(Random random, std::size_t changes, std::size_t length)
    : random_{random}, change_at_(std::min(changes, length)) {
  for (std::size_t& step : change_at_) step = draw_below(length, random_);
  std::ranges::sort(change_at_, std::greater{});
}

std::size_t PriorityChooser::choose(const Choice& choice) {
  if (choice.ready.size() == 1) return 0;
  bool drops = choice.yielded;
  while (!change_at_.empty() && change_at_.back() == choices_) {
    change_at_.pop_back();
    drops = true;
  }
  if (drops) priorities_.make_lowest(choice.last, random_);
  ++choices_;
  return priorities_.highest(choice, random_);
}

std::size_t PartialOrderChooser::choose(const Choice& choice) {
  const auto next_use = [&](PlayerId player) {
    return profile_.use_in(player, choice.steps_taken[player]);
  };
  if (choice.yielded) priorities_.make_lowest(choice.last, random_);
  for (std::size_t index = 0; index < choice.ready.size(); ++index) {
    const bool has_yielded = choice.yielded && choice.ready[index] == choice.last;
    if (!has_yielded && next_use(choice.ready[index]).is_empty()) return index;
  }
  const std::size_t chosen = priorities_.highest(choice, random_);
  const ConflictProfile::Use taken = next_use(choice.ready[chosen]);
  for (const PlayerId player : choice.ready) {
    if (player == choice.ready[chosen] || next_use(player).conflicts_with(taken))
      priorities_.draw_again(player, random_);
  }
  return chosen;
}

PeriodChooser::PeriodChooser(Random random, const ConflictProfile& profile)
    : random_{random}, profile_{profile} {
  if (profile.groupings().empty()) return;
  // Most bugs need two periods, and each one more is half as likely.
  constexpr std::size_t most_periods = 8;
  std::size_t count = 2;
  while (count < most_periods && draw_below(2, random_) == 0) ++count;
  draw_focus(2 + draw_below(count - 1, random_));
  draw_periods(count);
}

void PeriodChooser::draw_focus(std::size_t size) {
  const std::vector<ConflictProfile::Kind>& kinds = draw_from(profile_.groupings(), random_);
  constexpr int most_draws = 32;
  for (int draws = 0; draws < most_draws && focus_.size() < size; ++draws) {
    const PlayerId player = draw_member(draw_from(kinds, random_));
    const auto is_rival = [&](PlayerId other) {
      return profile_[other].all.conflicts_with(profile_[player].all);
    };
    const bool fits = focus_.empty() || std::ranges::any_of(focus_, is_rival);
    if (fits && std::ranges::find(focus_, player) == focus_.end()) focus_.push_back(player);
  }
}

// If one of a kind differs in a way that cannot be seen, it is often the first or the last.
PlayerId PeriodChooser::draw_member(const ConflictProfile::Kind& kind) {
  constexpr std::size_t odds = 6;
  const std::size_t draw = draw_below(odds, random_);
  if (draw < 2) return draw == 0 ? kind.front() : kind.back();
  return draw_from(kind, random_);
}

void PeriodChooser::draw_periods(std::size_t count) {
  std::vector<std::size_t> passed(focus_.size());  // How many contested steps each has had.
  std::size_t turn = 0;
  for (std::size_t period = 0; period < count; ++period) {
    const ConflictProfile::Player& player = profile_[focus_[turn]];
    const std::size_t left = player.contested_steps.size() - passed[turn];
    const bool is_last = period + 1 == count;
    if (left > 0) {
      passed[turn] += is_last ? left : 1 + draw_below(left, random_);
      periods_.push_back({focus_[turn], player.contested_steps[passed[turn] - 1] + 1});
    }
    if (focus_.size() == 1) break;
    const bool is_first_round = period + 1 < focus_.size();
    turn += is_first_round ? 1 : 1 + draw_below(focus_.size() - 1, random_);
    turn %= focus_.size();
  }
  std::ranges::reverse(periods_);
}

// The last one lasts while its player can go on, which may be further than it went in the profile.
bool PeriodChooser::is_over(const Period& period, const Choice& choice) const {
  if (choice.last == period.player && choice.yielded) return true;
  if (periods_.size() == 1 && choice.last == period.player && choice.preemptive) return false;
  return period.player < choice.steps_taken.size() &&
         choice.steps_taken[period.player] >= period.until;
}

std::size_t PeriodChooser::choose(const Choice& choice) {
  if (choice.yielded) priorities_.make_lowest(choice.last, random_);
  while (!periods_.empty() && is_over(periods_.back(), choice)) periods_.pop_back();
  if (periods_.empty()) return priorities_.highest(choice, random_);
  const std::size_t wanted = choice.index_of(periods_.back().player);
  return wanted < choice.ready.size() ? wanted : choose_stand_in(periods_.back().player, choice);
}

std::size_t PeriodChooser::choose_stand_in(PlayerId awaited, const Choice& choice) {
  const auto has_begun = [&](PlayerId player) {
    return player < choice.steps_taken.size() && choice.steps_taken[player] > 0;
  };
  for (PlayerId unborn = awaited; unborn != 0 && !has_begun(unborn) && !choice.yielded;) {
    unborn = profile_[unborn].spawner;
    if (const std::size_t index = choice.index_of(unborn); index < choice.ready.size())
      return index;
  }
  // It waits for something. The others of the focus keep their places for as long as they can.
  std::optional<std::size_t> best;
  for (std::size_t index = 0; index < choice.ready.size(); ++index) {
    const PlayerId player = choice.ready[index];
    if (std::ranges::find(focus_, player) != focus_.end()) continue;
    const std::int64_t priority = priorities_.of(player, random_);
    if (!best || priority > priorities_.of(choice.ready[*best], random_)) best = index;
  }
  // A stand-in that spins may be waiting for one of them.
  return best && !choice.yielded ? *best : priorities_.highest(choice, random_);
}

}  // namespace troupe::detail
