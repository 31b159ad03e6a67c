// Follows each waiting request through the states of a search. A "wait" is one request in one
// state.

#include <algorithm>
#include <iterator>
#include <map>
#include <set>

#include "synchronizer/search.hpp"
#include "synchronizer/spelling.hpp"

namespace troupe::sysl::detail {
namespace {

class Follower {
 public:
  explicit Follower(const StateGraph& graph) : graph_{graph}, model_{graph.model} {
    std::vector<std::size_t> first_wait;
    for (std::uint32_t state = 0; state < graph.states.size(); ++state) {
      first_wait.push_back(waits_.size());
      for (std::size_t place = 0; place < graph.states[state].waiting.size(); ++place) {
        waits_.push_back(
            {state, place, graph.states[state].waiting[place], graph.states[state].open});
      }
    }
    for (std::size_t from = 0; from < waits_.size(); ++from) {
      const StateGraph::State& state = graph.states[waits_[from].state];
      for (const StateGraph::Edge& edge : state.edges) {
        const SearchState::Passage passage = edge.passages[waits_[from].place];
        waits_[from].hopeful |= passage.place < 0;
        if (passage.place < 0) continue;
        const bool progress = state.idle || (edge.move.completes && edge.move.index == 0);
        const Link link{from, first_wait[edge.to] + static_cast<std::size_t>(passage.place),
                        edge.move, passage, progress};
        waits_[from].out.push_back(link);
        waits_[link.to].in.push_back(link);
      }
    }
  }

  std::vector<Finding> findings() {
    spread_hope();
    find_deadlocks();
    for (ClassIndex of = 0; of < model_.classes.size(); ++of) {
      for (std::size_t i = 0; i < model_.classes[of].promises.size(); ++i) judge_promise(of, i);
    }
    return std::move(findings_);
  }

 private:
  struct Link {
    std::size_t from = 0;
    std::size_t to = 0;
    Move move;
    SearchState::Passage passage;
    // The oldest active operation ends, or there is none. Every operation ends in the end, so a
    // cycle needs such a link.
    bool progress = false;
  };
  struct Wait {
    std::uint32_t state = 0;
    std::size_t place = 0;
    SearchState::Waiting request;
    bool hopeful = false;  // It can be serviced, or the search cannot tell.
    std::vector<Link> out = {};
    std::vector<Link> in = {};
  };
  using Filter = std::function<bool(const Link&)>;
  static constexpr std::size_t unset = ~std::size_t{0};

  void spread_hope() {
    std::vector<std::size_t> fresh;
    for (std::size_t i = 0; i < waits_.size(); ++i) {
      if (waits_[i].hopeful) fresh.push_back(i);
    }
    for (std::size_t next = 0; next < fresh.size(); ++next) {
      for (const Link& link : waits_[fresh[next]].in) {
        if (!std::exchange(waits_[link.from].hopeful, true)) fresh.push_back(link.from);
      }
    }
  }

  // The first of each class, unless it only waits behind one that is already stuck.
  void find_deadlocks() {
    std::set<ClassIndex> stuck;
    std::set<std::uint32_t> explained;
    for (const Wait& wait : waits_) {
      if (wait.hopeful) continue;
      if (stuck.contains(wait.request.of)) explained.insert(wait.state);
      if (!stuck.insert(wait.request.of).second || !explained.insert(wait.state).second) continue;
      report(Finding::Kind::deadlock, model_.classes[wait.request.of].place, wait,
             " can never be serviced after these steps, whatever is requested next", {});
    }
  }

  void judge_promise(ClassIndex of, std::size_t index) {
    const Promise& promise = model_.classes[of].promises[index];
    const auto bit = static_cast<SearchState::Promises>(1U << index);
    constexpr std::array how{" has been true", " is true again and again", " stays true"};
    const std::string although = ", although " + spell(model_, promise.condition, of) +
                                 how.at(static_cast<std::size_t>(promise.holds));
    const auto owed = [&](const Wait& wait) {
      return wait.request.of == of &&
             (promise.holds != Holds::once || (wait.request.have_been_true & bit) != 0);
    };
    if (promise.holds == Holds::once) {
      const auto lost = std::ranges::find_if(
          waits_, [&](const Wait& wait) { return !wait.hopeful && owed(wait); });
      if (lost != waits_.end())
        return report(Finding::Kind::unmet_fairness, promise.place, *lost,
                      " can never be serviced" + although, {});
    }

    const Filter allowed = [&](const Link& link) {
      return owed(waits_[link.from]) &&
             (promise.holds != Holds::always || (link.passage.were_false & bit) == 0);
    };
    const std::vector<std::size_t> component = components(allowed);
    const Filter inner = [&](const Link& link) {
      return allowed(link) && component[link.from] == component[link.to];
    };
    const Filter renews = [&](const Link& link) {
      return promise.holds != Holds::repeatedly || (link.passage.were_true & bit) != 0;
    };
    std::map<std::size_t, std::pair<bool, bool>> has;  // Of each component: progress, and renewal.
    for (const Wait& wait : waits_) {
      for (const Link& link : wait.out) {
        if (!inner(link)) continue;
        has[component[link.from]].first |= link.progress;
        has[component[link.from]].second |= renews(link);
      }
    }
    for (std::size_t start = 0; start < waits_.size(); ++start) {
      if (const auto found = has.find(component[start]);
          found == has.end() || found->second != std::pair{true, true})
        continue;
      return report(Finding::Kind::unmet_fairness, promise.place, waits_[start],
                    " can be passed over for ever" + although, cycle_from(start, inner, renews));
    }
  }

  // Kosaraju's algorithm.
  [[nodiscard]] std::vector<std::size_t> components(const Filter& allowed) const {
    std::vector<std::size_t> finished;
    std::vector<std::size_t> followed(waits_.size(), unset);
    for (std::size_t root = 0; root < waits_.size(); ++root) {
      if (followed[root] != unset) continue;
      followed[root] = 0;
      for (std::vector<std::size_t> path{root}; !path.empty();) {
        const std::vector<Link>& out = waits_[path.back()].out;
        if (followed[path.back()] == out.size()) {
          finished.push_back(path.back());
          path.pop_back();
        } else if (const Link& link = out[followed[path.back()]++];
                   followed[link.to] == unset && allowed(link)) {
          followed[link.to] = 0;
          path.push_back(link.to);
        }
      }
    }
    std::vector<std::size_t> component(waits_.size(), unset);
    for (; !finished.empty(); finished.pop_back())
      claim_backwards(finished.back(), allowed, component);
    return component;
  }

  void claim_backwards(std::size_t root, const Filter& allowed,
                       std::vector<std::size_t>& component) const {
    if (component[root] != unset) return;
    component[root] = root;
    for (std::vector<std::size_t> fresh{root}; !fresh.empty();) {
      const Wait& wait = waits_[fresh.back()];
      fresh.pop_back();
      for (const Link& link : wait.in) {
        if (component[link.from] != unset || !allowed(link)) continue;
        component[link.from] = root;
        fresh.push_back(link.from);
      }
    }
  }

  [[nodiscard]] std::vector<Move> cycle_from(std::size_t start, const Filter& inner,
                                             const Filter& renews) const {
    std::vector<Link> cycle = shortest(start, inner, &Link::progress);
    const auto extend = [&](const Filter& last) {
      std::ranges::copy(shortest(cycle.back().to, inner, last), std::back_inserter(cycle));
    };
    if (std::ranges::none_of(cycle, renews)) extend(renews);
    if (cycle.back().to != start) extend([&](const Link& link) { return link.to == start; });
    std::vector<Move> moves(cycle.size());
    std::ranges::transform(cycle, moves.begin(), &Link::move);
    return moves;
  }

  // There must be such a path.
  [[nodiscard]] std::vector<Link> shortest(std::size_t start, const Filter& allowed,
                                           const Filter& last) const {
    std::map<std::size_t, const Link*> arrival{{start, nullptr}};
    std::vector<std::size_t> queue{start};
    for (std::size_t next = 0;; ++next) {
      for (const Link& link : waits_[queue.at(next)].out) {
        if (!allowed(link)) continue;
        if (arrival.try_emplace(link.to, &link).second) queue.push_back(link.to);
        if (!last(link)) continue;
        std::vector<Link> path;
        for (const Link* step = &link; step != nullptr; step = arrival.at(step->from))
          path.push_back(*step);
        return {path.rbegin(), path.rend()};
      }
    }
  }

  void report(Finding::Kind kind, Place place, const Wait& wait, const std::string& fate,
              const std::vector<Move>& cycle) {
    SearchState snapshot{model_, graph_.samples};
    std::vector<std::string> steps = StateGraph::tell(snapshot, graph_.path_to(wait.state));
    std::string message = snapshot.describe_waiting(wait.place) + fate;
    findings_.push_back({kind, model_.source.where(place), std::move(message), std::move(steps),
                         StateGraph::tell(snapshot, cycle)});
  }

  const StateGraph& graph_;
  const Model& model_;
  std::vector<Wait> waits_;
  std::vector<Finding> findings_;
};

}  // namespace

std::vector<Finding> find_neglect(const StateGraph& graph) { return Follower{graph}.findings(); }

}  // namespace troupe::sysl::detail
