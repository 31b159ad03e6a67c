#pragma once

#include "cluster/rig/proxy.hpp"
#include "cluster/two_nodes.hpp"
#include "support/captured_log.hpp"

namespace support {

// The giver's node is behind a proxy.
class NodeFailure : public testing::Test {
 protected:
  void join(troupe::Store* store = nullptr, std::chrono::seconds lease = 2s) {
    Access distant = access;
    distant.endpoints = proxy.endpoints;
    far = std::make_unique<Node>(
        distant, troupe::cluster::NodeOptions{
                     .name = "far", .lease = lease, .store = store, .make_safe = [this] {
                       journal.add("safe");
                     }});
  }
  // The far node's next transaction is its vote.
  Body lose_link_at_vote(Proxy::Harm harm) {
    return [this, harm](Act& act) {
      add_to(left)(act);
      proxy.ambush(1, harm);
    };
  }

  CapturedLog quiet;
  Journal journal;
  Atomic<int> left{0, "left"};
  Atomic<int> right{0};
  Access access = shared_etcd().access();
  Proxy proxy{shared_etcd().ports};
  Node near{access, {.name = "near", .lease = 20s}};
  std::unique_ptr<Node> far;
};

}  // namespace support
