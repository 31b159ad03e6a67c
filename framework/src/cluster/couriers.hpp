#pragma once

#include "cluster/session.hpp"

// The fibers that connect a session to etcd. Each runs until it is alerted or the session has
// ended.
namespace troupe::cluster::detail {

// Takes the node's name under a new lease, and reads the namespace. Throws ClusterError.
[[nodiscard]] std::shared_ptr<Session> begin_session(Home& home, Etcd& etcd);

void write_for(Session& session);
void watch_for(Session& session);
void renew_for(Session& session);

}  // namespace troupe::cluster::detail
