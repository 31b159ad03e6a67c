#include "cluster/wire.hpp"

#include <boost/algorithm/hex.hpp>
#include <limits>

#include "interaction/tree.hpp"

namespace troupe::cluster::detail {

std::string_view body_of(std::string_view value) {
  if (value.size() > limit::record) {
    throw ClusterError{"it has " + std::to_string(value.size()) + " bytes; the limit is 1 MiB"};
  }
  Decoder decoder{value};
  const std::uint64_t version = decoder.natural(std::numeric_limits<std::uint64_t>::max());
  if (version == protocol_version) return decoder.rest();
  throw OtherVersion{"it has protocol version " + std::to_string(version) +
                     ", but this Troupe has version " + std::to_string(protocol_version)};
}

std::string lane_of(const std::string& interaction, const std::string& key) {
  return boost::algorithm::hex_lower(encode(std::tie(interaction, key)));
}

Plan Shape::plan() const {
  Plan made{roles.size(), parents, {}};
  bool sound = !roles.empty() && !stages.empty() && parents.size() >= node::built_in;
  // Each must reach the root within the depth that a tree may have.
  for (NodeIndex above : parents) {
    for (int depth = 0; above < parents.size() && depth < 300; ++depth) above = parents[above];
    sound &= above == none;
  }
  for (const Stage& stage : stages) {
    Plan::Stage& added = made.stages.emplace_back(
        Plan::Stage{{}, stage.rollback_first, stage.retries, stage.with_survivors});
    for (const auto& [exception, handler] : stage.handlers) {
      sound &= handler < stages.size();
      added.handlers.push_back({exception, handler});
    }
  }
  if (!sound) throw ClusterError{"the shape of its interaction contradicts itself"};
  return made;
}

}  // namespace troupe::cluster::detail
