#pragma once

#include <set>
#include <string>
#include <vector>

#include "cluster/session.hpp"

namespace troupe::cluster::detail {

// Settles the votes that a node's earlier lives have cast: those in its store from before a
// restart, and those in doubt since it was cut off. Then it tells the cluster, which can forget
// those runs.
class Settler {
 public:
  // One that is `retiring` gives the votes up instead. Throws StorageError, or ClusterError if the
  // store holds another node's.
  Settler(NodeState& node, bool retiring);

  // Does what it can, and returns false if it must wait for news. Throws Error if it never can.
  [[nodiscard]] bool settle_votes(Session& session, NodeLock& lock);
  // For when that has returned true, and the players of earlier sessions have left.
  void acknowledge(Session& session, Effects& effects);
  // For a node that leaves the cluster.
  void give_up_doubts(NodeLock& lock);

  std::size_t runs_released = 0;

 private:
  [[nodiscard]] std::vector<Vote> open_votes() const;
  [[nodiscard]] std::set<std::string> logs_to_tend(const Survey& survey) const;
  [[nodiscard]] bool have_earlier_lives_left(Session& session, Effects& effects) const;
  void require_right_store(const Session& session) const;
  [[nodiscard]] std::optional<std::uint64_t> outcome_of(const Vote& vote,
                                                        const Session& session) const;
  void settle_prepared(const Session& session, NodeLock& lock);
  void settle_doubt(const Session& session, NodeLock& lock);

  NodeState& node_;
  const bool retiring_;
  std::vector<Prepared> prepared_;
  std::set<std::string> settled_version_1_runs_;
};

}  // namespace troupe::cluster::detail
