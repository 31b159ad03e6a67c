#pragma once

#include "cluster/session.hpp"

// Keeps the switches of a node's interactions like those of the same names on other nodes. Each
// cause for which one is set is a record in etcd; see Latch. Every call needs the node's lock.
namespace troupe::cluster::detail {

void share_switches_of(const Script& script, NodeState& node);

// Wakes the courier that calls `exchange_switch_news`.
void note_switch_news(NodeState& node, Effects& effects) noexcept;

// Has the session write what the application has done to the switches, and then does to them what
// other nodes have. It lets go of the lock for that.
void exchange_switch_news(Session& session, NodeLock& lock);

}  // namespace troupe::cluster::detail
