#pragma once

#include "synchronizer/search_state.hpp"

namespace troupe::sysl::detail {

// The states that a search has reached, nearest to the start first, and the moves between them.
struct StateGraph {
  struct Edge {
    Move move;
    std::uint32_t to = 0;
    std::vector<SearchState::Passage> passages;
  };
  struct State {
    std::uint32_t parent = 0;
    Move move;  // From the parent.
    std::size_t depth = 0;
    std::vector<SearchState::Waiting> waiting;
    bool idle = false;  // No operation is active.
    bool open = true;   // A move that might matter was not followed.
    std::vector<Edge> edges = {};
  };

  [[nodiscard]] std::vector<Move> path_to(std::uint32_t state) const;
  // Makes the moves, and says what happened, up to any Fault.
  [[nodiscard]] static std::vector<std::string> tell(SearchState& snapshot,
                                                     const std::vector<Move>& moves);

  const Model& model;
  std::vector<Sample> samples;
  std::vector<State> states = {};
};

// Tries every short sequence of requests and completions.
[[nodiscard]] CheckResult search(const Model& model, const CheckOptions& options);

// Requests that can never be serviced, or that a fairness rule is not kept for.
[[nodiscard]] std::vector<Finding> find_neglect(const StateGraph& graph);

}  // namespace troupe::sysl::detail
