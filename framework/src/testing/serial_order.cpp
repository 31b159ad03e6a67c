#include "testing/serial_order.hpp"

#include <algorithm>
#include <array>
#include <random>
#include <set>

namespace troupe::detail {
namespace {

bool all_hold(const std::vector<Fact>& facts, const std::vector<std::size_t>& state) {
  return std::ranges::all_of(facts, [&](Fact fact) { return state[fact.key] == fact.number; });
}

// Depth first, on a stack of its own since a history may be long. A "place" is an index in the
// hint.
class OrderSearch {
 public:
  OrderSearch(const SerialProblem& problem, const std::vector<std::size_t>& hint)
      : problem_{problem},
        hint_{hint},
        state_{problem.initial},
        needers_(problem.facts),
        makers_(problem.facts),
        writers_(problem.initial.size()),
        marks_(problem.facts + hint.size()) {
    std::mt19937_64 random;
    for (Mark& mark : marks_) mark = {random(), random()};
    for (std::size_t place = 0; place < hint.size(); ++place) count(place, +1);
  }

  SerialOrder run(std::uint64_t steps) {
    for (std::size_t from = 0; !left_.empty(); --steps) {
      if (steps == 0) return {false, longest_};
      const auto next = left_.lower_bound(from);
      if (next == left_.end()) {
        if (path_.empty()) return {true, longest_};
        from = step_back();
      } else {
        const std::size_t place = *next;
        from = step_forward(place) ? 0 : place + 1;
      }
    }
    note_longest();
    return {true, longest_};
  }

 private:
  using Mark = std::array<std::uint64_t, 2>;  // Wide enough that two positions never share one.
  struct Step {
    std::size_t place = 0;
    bool forced = false;  // If it leads nowhere, no other step would.
    std::vector<Fact> overwritten = {};
  };

  [[nodiscard]] const Effect& effect_at(std::size_t place) const {
    return problem_.effects[hint_[place]];
  }

  void toggle(std::size_t mark) {
    position_ = {position_[0] ^ marks_[mark][0], position_[1] ^ marks_[mark][1]};
  }

  // Adds the effect to those that are left, or takes it away.
  void count(std::size_t place, int change) {
    for (const Fact fact : effect_at(place).needs) needers_[fact.number] += change;
    for (const Fact fact : effect_at(place).leaves) {
      makers_[fact.number] += change;
      writers_[fact.key] += change;
    }
    if (left_.erase(place) == 0) left_.insert(place);
    toggle(problem_.facts + place);
  }

  void assign(Fact fact) {
    toggle(state_[fact.key]);
    toggle(state_[fact.key] = fact.number);
  }

  // Whether any order that works would still work with this write moved to its front.
  [[nodiscard]] bool may_come_first(const Effect& effect, Fact write) const {
    const std::size_t old = state_[write.key];
    if (needers_[old] > 0) return false;
    if (needers_[write.number] == 0 || writers_[write.key] == 0) return true;
    return makers_[old] == 0 && std::ranges::count(effect.needs, write.key, &Fact::key) > 0;
  }

  bool step_forward(std::size_t place) {
    const Effect& effect = effect_at(place);
    if (!all_hold(effect.needs, state_)) return false;
    count(place, -1);
    Step& step = path_.emplace_back(Step{.place = place, .forced = true});
    bool hopeless = false;
    for (const Fact write : effect.leaves) {
      const std::size_t old = state_[write.key];
      hopeless |= old != write.number && needers_[old] > 0 && makers_[old] == 0;
      step.forced &= may_come_first(effect, write);
      step.overwritten.push_back({write.key, old});
      assign(write);
    }
    if (!hopeless && !dead_ends_.contains(position_)) return true;
    retract();
    return false;
  }

  // Returns the place from which to go on looking.
  std::size_t step_back() {
    note_longest();
    dead_ends_.insert(position_);
    const std::size_t from = path_.back().forced ? hint_.size() : path_.back().place + 1;
    retract();
    return from;
  }

  void retract() {
    for (const Fact fact : path_.back().overwritten) assign(fact);
    count(path_.back().place, +1);
    path_.pop_back();
  }

  void note_longest() {
    if (path_.size() <= longest_.size()) return;
    longest_.clear();
    for (const Step& step : path_) longest_.push_back(hint_[step.place]);
  }

  const SerialProblem& problem_;
  const std::vector<std::size_t>& hint_;
  std::vector<std::size_t> state_;
  std::vector<Step> path_;
  std::vector<std::size_t> longest_;

  // The effects that are left, and how many of them need or make each fact, or write each key.
  std::set<std::size_t> left_;
  std::vector<int> needers_;
  std::vector<int> makers_;
  std::vector<int> writers_;

  std::vector<Mark> marks_;  // For each fact, and then each place.
  Mark position_{};
  std::set<Mark> dead_ends_;
};

}  // namespace

SerialOrder replay(const SerialProblem& problem, const std::vector<std::size_t>& order) {
  SerialOrder working;
  std::vector<std::size_t> state = problem.initial;
  for (const std::size_t index : order) {
    if (!all_hold(problem.effects[index].needs, state)) break;
    for (const Fact write : problem.effects[index].leaves) state[write.key] = write.number;
    working.effects.push_back(index);
  }
  return working;
}

SerialOrder find_serial_order(const SerialProblem& problem, const std::vector<std::size_t>& hint,
                              std::uint64_t steps) {
  return OrderSearch{problem, hint}.run(steps);
}

}  // namespace troupe::detail
