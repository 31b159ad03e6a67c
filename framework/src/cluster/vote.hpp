#pragma once

#include <optional>
#include <string>

#include "cluster/replica.hpp"
#include "transaction/stable_storage.hpp"

namespace troupe::cluster::detail {

// What a node must remember of its vote, to learn later what became of it.
struct Vote {
  [[nodiscard]] static Vote of(const Prepared& prepared);
  // As its store keeps it, in `Prepared::run`.
  [[nodiscard]] std::string label() const;

  [[nodiscard]] bool is_of_version_1() const noexcept { return interaction.empty(); }
  // Throws ClusterError unless that could be the etcd in which it was cast, where the absence of a
  // decision means something.
  void require_same_etcd(const std::string& identity, Revision revision) const;

  std::string run;
  std::uint64_t stage_epoch = 0;
  std::string interaction = {};
  std::string etcd = {};
};

// The timestamp of the commit, or nothing if the vote came to none. The node's earlier lives must
// all be out of the log. See decision.cpp.
[[nodiscard]] std::optional<std::uint64_t> decision_on(const Vote& vote, const std::string& node,
                                                       const Replica& replica);

}  // namespace troupe::cluster::detail
