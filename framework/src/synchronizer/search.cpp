#include "synchronizer/search.hpp"

#include <algorithm>
#include <boost/container_hash/hash.hpp>
#include <deque>
#include <iterator>
#include <set>
#include <unordered_map>

namespace troupe::sysl::detail {
namespace {

constexpr std::size_t most_samples_of_a_class = 16;
// For each state allowed, so that large rules take no longer than small ones.
constexpr std::size_t work_for_a_state = 4000;

std::vector<Sample> samples_for(const Model& model, const std::vector<std::int64_t>& values) {
  std::vector<Sample> samples;
  for (ClassIndex of = 0; of < model.classes.size(); ++of) {
    for (std::size_t number = 0; number < std::max(most_samples_of_a_class, values.size());
         ++number) {
      Sample sample{of, std::vector<std::int64_t>(model.classes[of].arguments.size())};
      std::size_t digits = number;
      for (std::int64_t& argument : sample.arguments)
        argument = values[std::exchange(digits, digits / values.size()) % values.size()];
      if (digits > 0) break;
      samples.push_back(std::move(sample));
    }
  }
  return samples;
}

class Search {
 public:
  Search(const Model& model, const CheckOptions& options)
      : model_{model}, options_{options}, graph_{model, samples_for(model, options.arguments)} {}

  CheckResult run() {
    add_state(SearchState{model_, graph_.samples}, 0, {});
    const std::size_t moves =
        options_.states * work_for_a_state / (model_.size + model_.slots() + 40);
    std::uint32_t next = 0;
    for (; !frontier_.empty() && graph_.states.size() <= options_.states && moves_ <= moves;
         ++next) {
      expand(next, frontier_.front());
      frontier_.pop_front();
    }
    result_.states = graph_.states.size();
    result_.exhaustive = frontier_.empty();
    result_.depth = graph_.states[frontier_.empty() ? next - 1 : next].depth;
    std::ranges::move(find_neglect(graph_), std::back_inserter(result_.findings));
    return std::move(result_);
  }

 private:
  std::uint32_t add_state(SearchState snapshot, std::uint32_t parent, Move move) {
    const auto [place, added] = known_.try_emplace(snapshot.fingerprint(), graph_.states.size());
    if (!added) return place->second;
    const std::size_t depth = graph_.states.empty() ? 0 : graph_.states[parent].depth + 1;
    graph_.states.push_back({parent, move, depth, snapshot.waiting(), snapshot.active() == 0});
    frontier_.push_back(std::move(snapshot));
    return place->second;
  }

  void expand(std::uint32_t state, SearchState& snapshot) {
    graph_.states[state].open = false;
    try {
      if (auto cycle = snapshot.priority_cycle()) report(std::move(*cycle), graph_.path_to(state));
    } catch (const Fault& fault) {
      report(fault, graph_.path_to(state));
    }
    for (std::uint32_t i = 0; i < snapshot.active(); ++i) follow(state, snapshot, {true, i});
    for (std::uint32_t i = 0; i < graph_.samples.size(); ++i) follow(state, snapshot, {false, i});
  }

  void follow(std::uint32_t state, SearchState snapshot, Move move) try {
    ++moves_;
    const std::size_t active = snapshot.active();
    std::vector<SearchState::Passage> passages = snapshot.make(move);
    const bool too_many_wait = snapshot.waiting().size() > options_.requests;
    if (!move.completes &&
        (too_many_wait || (snapshot.active() > active && active >= options_.requests))) {
      graph_.states[state].open |= could_help(graph_.samples[move.index].of, too_many_wait);
      return;
    }
    const std::uint32_t to = add_state(std::move(snapshot), state, move);
    graph_.states[state].edges.push_back({move, to, std::move(passages)});
  } catch (const Fault& fault) {
    graph_.states[state].open = true;
    std::vector<Move> moves = graph_.path_to(state);
    moves.push_back(move);
    report(fault, moves);
  }

  // Whether one more operation than the bounds allow might be what another request is waiting for.
  [[nodiscard]] bool could_help(ClassIndex of, bool waiting) const {
    const ClassRules& rules = model_.classes[of];
    if (model_.looks_at_requests || rules.changes_at_request) return true;
    if (waiting) return !rules.uniform && !rules.changes.empty();
    return model_.read[model_.slot_of(of, Count::active)] ||
           std::ranges::count(rules.changes, Phase::service, &Change::phase) > 0;
  }

  void report(const Fault& fault, const std::vector<Move>& moves) {
    report({Finding::Kind::arithmetic, model_.source.where(fault.place), fault.why}, moves);
  }

  void report(Finding finding, const std::vector<Move>& moves) {
    if (!reported_.insert(finding.place + finding.message).second) return;
    SearchState snapshot{model_, graph_.samples};
    finding.steps = StateGraph::tell(snapshot, moves);
    result_.findings.push_back(std::move(finding));
  }

  const Model& model_;
  const CheckOptions& options_;
  StateGraph graph_;
  std::deque<SearchState> frontier_;
  std::unordered_map<std::vector<std::int64_t>, std::uint32_t,
                     boost::hash<std::vector<std::int64_t>>>
      known_;
  std::size_t moves_ = 0;
  std::set<std::string> reported_;
  CheckResult result_;
};

}  // namespace

std::vector<Move> StateGraph::path_to(std::uint32_t state) const {
  std::vector<Move> moves;
  for (; state != 0; state = states[state].parent) moves.push_back(states[state].move);
  std::ranges::reverse(moves);
  return moves;
}

std::vector<std::string> StateGraph::tell(SearchState& snapshot, const std::vector<Move>& moves) {
  std::vector<std::string> story;
  try {
    for (const Move move : moves) snapshot.make(move, &story.emplace_back());
  } catch (const Fault&) {
    story.back() += ", and the rule has no result";
  }
  return story;
}

CheckResult search(const Model& model, const CheckOptions& options) {
  return Search{model, options}.run();
}

}  // namespace troupe::sysl::detail
