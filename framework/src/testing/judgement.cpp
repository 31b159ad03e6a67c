#include "testing/judgement.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "runtime/text.hpp"
#include "testing/serial_order.hpp"

namespace troupe::detail {
namespace {

using testing::History;
using testing::Serializability;

class Judge {
 public:
  Judge(const std::map<std::string, History::Value>& initial, const std::vector<Episode>& episodes)
      : initial_{initial}, episodes_{episodes} {}

  Serializability decide(std::uint64_t steps) {
    for (const Episode& episode : episodes_) {
      if (episode.committed) summarise(episode);
    }
    if (flaw_.empty()) look_for_reads_from_nowhere();
    if (!flaw_.empty()) return {.answer = Serializability::Answer::no, .explanation = flaw_};

    const auto stamped = [](const Episode* episode) { return episode->timestamp.has_value(); };
    if (std::ranges::all_of(committed_, stamped)) {
      const auto order = order_by([&](std::size_t index) { return committed_[index]->timestamp; });
      return conclude(replay(problem_, order), order, "the order of timestamps does not work");
    }
    const auto by_end = order_by(std::identity{});
    const auto by_start = order_by([&](std::size_t index) { return committed_[index]->id; });
    SerialOrder found = replay(problem_, by_end);
    if (found.effects.size() < by_end.size()) found = replay(problem_, by_start);
    if (found.effects.size() < by_end.size())
      found = find_serial_order(problem_, by_start, steps / 2);
    if (!found.decided) found = find_serial_order(problem_, by_end, steps / 2);
    return conclude(found, by_end,
                    found.decided
                        ? "no serial order works"
                        : "no serial order was found in " + std::to_string(steps) + " steps");
  }

 private:
  using Values = std::map<std::size_t, std::size_t>;  // From key to fact.

  static constexpr auto none = ~std::size_t{0};

  static void restore(Values& written, const Values& found) {
    for (const auto& [key, fact] : found) {
      written[key] = fact;
      if (fact == none) written.erase(key);
    }
  }

  Fact fact_of(const std::string& key, const History::Value& value) {
    const auto [place, added] = keys_.try_emplace(key, keys_.size());
    const auto number_of = [&](const History::Value& its_value) {
      const auto [fact, fresh] = facts_.try_emplace({key, its_value}, facts_.size());
      if (fresh) spellings_.push_back(&fact->first);
      problem_.facts = facts_.size();
      return fact->second;
    };
    if (added)
      problem_.initial.push_back(
          number_of(initial_.contains(key) ? initial_.at(key) : std::nullopt));
    return {place->second, number_of(value)};
  }

  [[nodiscard]] std::string text_of(std::size_t fact) const {
    const auto& [key, value] = *spellings_[fact];
    return printable(key + (value ? " = " + *value : " as absent"));
  }
  static std::string name_of(const Episode& episode) {
    return "transaction " + std::to_string(episode.id);
  }

  void summarise(const Episode& episode) {
    Values needs;
    Values written;
    std::vector<Values> found_by_undone;  // Of the keys that each has written; `none` if unwritten.

    for (const auto& [kind, key, value] : episode.operations) {
      if (kind == Operation::Kind::begin_undone) {
        found_by_undone.emplace_back();
      } else if (kind == Operation::Kind::end_undone) {
        restore(written, found_by_undone.back());
        found_by_undone.pop_back();
      } else if (const Fact fact = fact_of(key, value); kind == Operation::Kind::write) {
        std::size_t& last = written.try_emplace(fact.key, none).first->second;
        if (!found_by_undone.empty()) found_by_undone.back().try_emplace(fact.key, last);
        last = fact.number;
      } else {
        const bool own = written.contains(fact.key);
        const std::size_t known =
            (own ? written : needs).try_emplace(fact.key, fact.number).first->second;
        if (known == fact.number || !flaw_.empty()) continue;
        flaw_ = name_of(episode) + " read " + text_of(fact.number) + " after it had " +
                (own ? "written " : "read ") + text_of(known);
      }
    }
    committed_.push_back(&episode);
    Effect& effect = problem_.effects.emplace_back();
    for (const auto& [key, fact] : needs) effect.needs.push_back({key, fact});
    for (const auto& [key, fact] : written) effect.leaves.push_back({key, fact});
  }

  void look_for_reads_from_nowhere() {
    std::vector<bool> made(problem_.facts);
    for (const std::size_t fact : problem_.initial) made[fact] = true;
    for (const Effect& effect : problem_.effects) {
      for (const Fact fact : effect.leaves) made[fact.number] = true;
    }
    for (std::size_t i = 0; i < committed_.size() && flaw_.empty(); ++i) {
      const std::vector<Fact>& needs = problem_.effects[i].needs;
      const auto stray = std::ranges::find_if(needs, [&](Fact fact) { return !made[fact.number]; });
      if (stray == needs.end()) continue;
      flaw_ = name_of(*committed_[i]) + " read " + text_of(stray->number) + ", which " +
              origin_of(stray->number);
    }
  }

  [[nodiscard]] std::string origin_of(std::size_t fact) const {
    for (const Episode& episode : episodes_) {
      for (const auto& [kind, key, value] : episode.operations) {
        if (kind != Operation::Kind::write || std::pair{key, value} != *spellings_[fact]) continue;
        return name_of(episode) + (episode.committed ? " wrote but then replaced or undid"
                                                     : " wrote but did not commit");
      }
    }
    return "no transaction that has ended wrote";
  }

  template <class Rank>
  [[nodiscard]] std::vector<std::size_t> order_by(const Rank& rank) const {
    std::vector<std::size_t> order(committed_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t index) { return std::pair{rank(index), index}; });
    return order;
  }

  [[nodiscard]] std::string text_of(const char* verb, const std::vector<Fact>& facts) const {
    std::string list;
    for (const Fact fact : facts) append_item(list, text_of(fact.number));
    return verb + (list.empty() ? "nothing" : list);
  }

  [[nodiscard]] Serializability conclude(const SerialOrder& found,
                                         const std::vector<std::size_t>& all,
                                         const std::string& failure) const {
    Serializability result;
    if (found.effects.size() == all.size()) {
      for (const std::size_t index : found.effects) result.order.push_back(committed_[index]->id);
      return result;
    }
    result.answer =
        found.decided ? Serializability::Answer::no : Serializability::Answer::undecided;
    result.explanation = failure + "; after " + std::to_string(found.effects.size()) + " of " +
                         std::to_string(all.size()) + " transactions, the first that are left are:";
    const std::set<std::size_t> placed(found.effects.begin(), found.effects.end());
    int shown = 0;
    for (const std::size_t index : all) {
      if (placed.contains(index) || ++shown > 4) continue;
      result.explanation += "\n  " + name_of(*committed_[index]) +
                            text_of(" read ", problem_.effects[index].needs) +
                            text_of(" and wrote ", problem_.effects[index].leaves);
    }
    return result;
  }

  const std::map<std::string, History::Value>& initial_;
  const std::vector<Episode>& episodes_;
  std::map<std::string, std::size_t> keys_;
  std::map<std::pair<std::string, History::Value>, std::size_t> facts_;
  std::vector<const std::pair<std::string, History::Value>*> spellings_;  // Of each fact.
  std::vector<const Episode*> committed_;                                 // Of each effect.
  SerialProblem problem_;
  std::string flaw_;  // One that no order could cure.
};

}  // namespace

Serializability judge(const std::map<std::string, History::Value>& initial,
                      const std::vector<Episode>& episodes, std::uint64_t steps) {
  return Judge{initial, episodes}.decide(steps);
}

}  // namespace troupe::detail
