// This file is compiled alone, so that a test can link a wrong rule in its place and see that the
// explorer finds out.

#include "cluster/vote.hpp"

namespace troupe::cluster::detail {

// A commit stays in the log until all who voted for it have said that they know. So one that is
// absent did not happen.
std::optional<std::uint64_t> decision_on(const Vote& vote, const std::string& node,
                                         const Replica& replica) {
  const auto found = replica.decisions().find({vote.run, node});
  if (found == replica.decisions().end() || found->second.stage_epoch != vote.stage_epoch)
    return std::nullopt;
  return found->second.timestamp;
}

}  // namespace troupe::cluster::detail
