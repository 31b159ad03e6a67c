#pragma once

#include "cluster/session.hpp"

namespace troupe::cluster::detail {

// Makes the node's requests to stop in those logs that it has read, and opens the others. A request
// is kept, from one session to the next, until its move has come back from etcd. Needs the lock.
void serve_stop_requests(Session& session, Effects& effects);

}  // namespace troupe::cluster::detail
