#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>

#include "cluster/etcd.hpp"
#include "cluster/replica.hpp"

namespace troupe::cluster::detail {

// A copy of a namespace, with every run replayed. Records that cannot be read are left alone, and
// listed as problems.
class Mirror {
 public:
  struct Lane {
    std::map<std::pair<Revision, std::string>, Waiting> waiting;  // By arrival, and ticket.
    std::map<std::string, std::shared_ptr<Replica>> runs;
  };
  struct Binder {
    std::string node;
    Revision since = 0;
    Definition definition;
  };
  struct Run {
    std::string lane;
    std::shared_ptr<Replica> replica;
  };
  // What has changed.
  struct News {
    std::set<std::string> lanes;
    std::map<std::string, std::shared_ptr<Replica>> runs;
    std::vector<std::shared_ptr<Replica>> formed;  // Oldest first.
    std::vector<std::string> problems;
    bool membership = false;
  };

  // Throws UsageError for a bad namespace.
  explicit Mirror(const std::string& name_space);

  [[nodiscard]] News apply(const std::vector<KeyValue>& changes);
  // For when the changes that led to it are not to be had.
  [[nodiscard]] News catch_up(Snapshot snapshot);

  [[nodiscard]] bool is_alive(const Casting& player) const {
    const auto found = nodes.find(player.node);
    return found != nodes.end() && found->second == player.incarnation;
  }
  // The players of a lane that have not had their run, oldest first.
  [[nodiscard]] static std::vector<const Waiting*> queue_of(const Lane& lane);
  // The first in the queue for each role of an interaction with this shape, or null.
  [[nodiscard]] std::vector<const Waiting*> next_cast(const std::string& lane,
                                                      const Shape& shape) const;
  [[nodiscard]] bool is_busy(const std::string& lane) const;

  const std::string prefix;
  Revision revision = 0;
  std::map<std::string, Incarnation> nodes;
  std::map<Incarnation, std::int64_t> batches;  // The version of each node's key.
  std::map<std::string, Binder> binders;        // By key.
  std::map<std::string, Lane> lanes;
  std::map<std::string, Run> runs;
  std::map<std::string, std::pair<std::string, Revision>> tickets;  // The lane and arrival of each.
  std::map<std::string, std::string> problems;                      // By key.
  std::map<std::string, std::string> strangers;                     // Nodes of another version.

 private:
  void apply(const KeyValue& change, News& news);
  void put(std::string_view kind, const std::string& rest, const KeyValue& entry, News& news);
  void erase(std::string_view kind, const std::string& rest, News& news);

  std::set<std::string> keys_;
};

// Throws UsageError unless it can be the name of a namespace or node.
void require_plain(const std::string& name, const char* what);

}  // namespace troupe::cluster::detail
