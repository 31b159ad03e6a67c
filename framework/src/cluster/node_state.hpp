#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "cluster/binding.hpp"
#include "cluster/node_lock.hpp"
#include "cluster/vote.hpp"
#include "transaction/stable_storage.hpp"

namespace troupe::cluster::detail {

struct LocalShare;

// A call of `request_stop` that has yet to reach some of the logs where its runs may be.
struct StopRequest {
  std::string interaction;
  std::optional<std::string> key = std::nullopt;
  std::optional<std::string> run = std::nullopt;  // If it has been narrowed down to one.
  std::set<std::string> logs = {};
  bool has_found_run = false;
  TimePoint made_at = {};
  TimePoint overdue_at = {};
};

// A run whose transaction stays open, because the node was cut off after its vote.
struct Doubt {
  Vote vote;
  std::shared_ptr<LocalShare> share;
};

struct SharedSwitch {
  std::shared_ptr<Latch> latch;
  std::set<std::uint64_t> causes_seen = {};  // In etcd, when it last looked.
  std::uint64_t cause_told = 0;              // The latest of this process that it has dealt with.
};

// What a node keeps from one session to the next.
struct NodeState {
  // How it signs what it prepares.
  [[nodiscard]] std::string signature() const {
    return "the node \"" + options.name + "\" in the namespace \"" + access.name_space + "\"";
  }
  // How long one endpoint has to answer.
  [[nodiscard]] Duration attempt() const {
    return std::min<std::chrono::milliseconds>(std::chrono::milliseconds{options.lease} / 4,
                                               std::chrono::seconds{2});
  }
  [[nodiscard]] std::unique_ptr<Coordinator> connect() const {
    return detail::connect(access, options.name, attempt());
  }

  const Access access;
  const NodeOptions options;
  const Keys keys{access.name_space};
  std::shared_ptr<StableStorage> storage = nullptr;
  std::uint64_t store_identity = 0;

  NodeMutex mutex = {};  // Guards everything in a node that can change.
  WaitQueue keeper = {};
  TimePoint keeper_alarm = never;  // When it wakes by itself.
  std::map<std::string, std::shared_ptr<const Bound>> bounds = {};
  std::vector<Doubt> doubts = {};
  // Runs whose commit the store failed in, and so will have to settle after a restart.
  std::set<std::string> unsettled = {};
  std::vector<std::shared_ptr<StopRequest>> stop_requests = {};
  WaitQueue stop_callers = {};

  // See shared_switches.hpp.
  std::vector<SharedSwitch> switches = {};
  bool has_switch_news = false;
  WaitQueue switch_courier = {};
};

}  // namespace troupe::cluster::detail
