#include <algorithm>

#include "cluster/membership.hpp"
#include "interaction/engine.hpp"
#include "runtime/text.hpp"

namespace troupe::cluster {

Node::Node(Access access, NodeOptions options)
    : membership_{std::make_shared<detail::Membership>(std::move(access), std::move(options))} {
  troupe::detail::show_in_snapshots(membership_);
}

Node::~Node() { membership_->close(); }

Interaction Node::bind_erased(const Interaction& interaction,
                              std::vector<detail::Carrier> carriers) {
  return membership_->bind(detail::PrivateAccess::data(interaction)->script(), std::move(carriers));
}

bool Node::wait_until_joined(Duration timeout) const {
  return membership_->wait_until_joined(detail::deadline_after(timeout));
}

std::size_t retire(const Access& access, const std::string& node) {
  detail::require_plain(node, "node");
  const std::vector<Status::Member> members = status(access).nodes;
  if (std::ranges::find(members, node, &Status::Member::name) != members.end()) {
    throw ClusterError{"the node " + detail::quoted(node) +
                       " is in the cluster; stop it, and wait until its lease has ended"};
  }
  detail::Membership membership{access, {.name = node}, true};
  membership.close();
  if (!membership.keeper().has_left_in_order)
    throw ClusterError{"etcd has not confirmed the retirement in time; try again"};
  return membership.keeper().settler.runs_released;
}

}  // namespace troupe::cluster
