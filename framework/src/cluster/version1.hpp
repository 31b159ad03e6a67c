#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "cluster/wire.hpp"

namespace troupe::cluster::detail {

// A run that nodes of protocol version 1 have left behind. They are all gone, since no node joins
// beside one of another version, so only its outcome matters. Its keys are
//
//   run/LANE/RUN      its interaction, key and cast
//   log/RUN/BATCH     the moves that one node made in one transaction
struct Version1Run {
  struct Commit {
    std::uint64_t epoch = 0;
    std::uint64_t timestamp = 0;
  };

  // What says that `node` knows the outcome, and deletes the run once all do. `site` is the
  // writer's.
  [[nodiscard]] std::vector<Operation> acknowledge(const std::string& node, Site site) const;
  [[nodiscard]] std::vector<Operation> erase() const;

  std::string record_key;
  std::string log_prefix;
  std::string id;
  std::string interaction;
  std::string key;
  std::vector<std::pair<std::string, std::string>> cast;  // Roles and their nodes.
  std::optional<Commit> commit;
  std::map<std::string, Site> unacknowledged;  // The nodes that voted for that, and may not know.
};

// Adds the keys that it has understood to `used`.
[[nodiscard]] std::vector<Version1Run> find_version_1_runs(const Keys& keys, const Listing& all,
                                                           std::set<std::string>& used);

}  // namespace troupe::cluster::detail
