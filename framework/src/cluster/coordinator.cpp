#include "cluster/coordinator.hpp"

#include "cluster/etcd.hpp"
#include "cluster/simulated_coordinator.hpp"
#include "runtime/player_state.hpp"

namespace troupe::cluster::detail {

std::unique_ptr<Coordinator> connect(const Access& access, const std::string& node,
                                     Duration attempt) {
  if (troupe::detail::Simulator* const simulator = troupe::detail::PlayerState::current().simulator)
    return connect_simulated(*simulator, access.name_space + "/" + node);
  return std::make_unique<Etcd>(access, attempt);
}

}  // namespace troupe::cluster::detail
