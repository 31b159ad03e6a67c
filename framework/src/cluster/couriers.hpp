#pragma once

#include "cluster/session.hpp"

// The fibers that connect a session to its coordinator. Each runs until it is alerted or the
// session has ended, and throws to end the session.
namespace troupe::cluster::detail {

// Takes the node's name under a new lease, and reads the roster. Throws ClusterError.
[[nodiscard]] std::shared_ptr<Session> begin_session(NodeState& node, Coordinator& coordinator);

void write_for(Session& session);
void renew_lease_of(Session& session);
void watch_roster_for(Session& session);
void tend_switches_for(Session& session);
// Reads the whole namespace once, for what the node's earlier lives have left there.
void survey_for(Session& session);
void watch_log_for(Session& session, OpenLog& log);

}  // namespace troupe::cluster::detail
