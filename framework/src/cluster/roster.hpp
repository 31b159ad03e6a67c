#pragma once

#include <map>
#include <string>
#include <vector>

#include "cluster/binding.hpp"

namespace troupe::cluster::detail {

// The nodes of a namespace, what they have bound, and the switches that are set. None of that
// changes with a run, so every node watches it.
class Roster {
 public:
  struct Binder {
    std::string node;
    Revision since = 0;
    Definition definition;
  };
  // How another node's definition of an interaction differs from this one's.
  struct Dissent {
    std::string text;
    bool forbids_play = false;
  };

  explicit Roster(const Keys& keys) : prefix{keys.nodes()} {}

  // Both return the problems that are new. The first replaces all that it knew.
  [[nodiscard]] std::vector<std::string> read(const Listing& listing);
  [[nodiscard]] std::vector<std::string> follow(const std::vector<KeyValue>& changes);

  // False also for one that has joined too lately to be known.
  [[nodiscard]] bool has_gone(const Author& author) const;
  [[nodiscard]] Dissent dissent_from(const Bound& own, const std::string& own_node) const;

  const std::string prefix;
  Revision revision = 0;
  std::map<std::string, Site> nodes;
  std::map<std::string, Binder> binders;                // By key.
  std::map<std::string, SwitchRecord> switches;         // By key, like the next.
  std::map<std::string, SwitchRecord> erased_switches;  // Until the node has dealt with them.
  std::map<std::string, std::string> strangers;  // Why each node of another version is ignored.

 private:
  void take(const KeyValue& change, std::vector<std::string>& problems);
};

}  // namespace troupe::cluster::detail
