#pragma once

#include <optional>
#include <troupe/cluster.hpp>

#include "cluster/rig/etcd_servers.hpp"
#include "support/handover.hpp"

namespace support {

using troupe::cluster::Access;
using troupe::cluster::ClusterError;
using troupe::cluster::Node;
using troupe::cluster::NodeOptions;

// One interaction, as the giver's side and the taker's have it.
struct Sides {
  Interaction giving;
  Interaction taking;
  Interaction bystanding = giving;  // For whoever plays neither.
};

template <class... Channels>
[[nodiscard]] Sides bind_both(Node& first, Node& second, const troupe::Definition& definition,
                              const Channels&... channels) {
  const Interaction built = definition.build();
  const Interaction bound = first.bind(built, channels...);
  return {bound, &first == &second ? bound : second.bind(built, channels...)};
}

// Like `outcome_of`, with "unknown" and "cut off" too.
inline std::string outcome_on_node(const Interaction& interaction, const troupe::Role<>& role,
                                   const troupe::PlayOptions& options = {}) {
  try {
    return outcome_of(interaction, role, options);
  } catch (const troupe::OutcomeUnknown&) {
    return "unknown";
  } catch (const ClusterError&) {
    return "cut off";
  }
}

// Plays both roles beside the `outsiders`. Returns the outcome, or both with a slash if they
// differ.
inline std::string play_both(const Sides& sides, std::vector<Program> outsiders = {}) {
  std::array<std::string, 2> outcomes;
  outsiders.insert(outsiders.begin(),
                   {[&] { outcomes[0] = outcome_on_node(sides.giving, giver); },
                    [&] { outcomes[1] = outcome_on_node(sides.taking, taker); }});
  together(outsiders);
  return outcomes[0] == outcomes[1] ? outcomes[0] : outcomes[0] + " / " + outcomes[1];
}

inline Body add_to(Atomic<int>& object, int amount = 1) {
  return [&object, amount](Act&) { object.update([amount](int& n) { n += amount; }); };
}

// Each body in turn.
inline Body then(const Body& first, const Body& second) {
  return [=](Act& act) { first(act), second(act); };
}

// Writes a value that may hold any bytes.
inline void plant(const Access& access, const std::string& key, const std::string& value) {
  Process etcdctl{{"etcdctl", "--endpoints=" + access.endpoints[0], "put",
                   "troupe/" + access.name_space + "/" + key}};
  etcdctl.write(value);
  etcdctl.close_input();
  ASSERT_EQ(etcdctl.finish().status, 0);
}

[[nodiscard]] inline bool is_clean(const Access& access) {
  return eventually([&] {
    const troupe::cluster::Status status = troupe::cluster::status(access);
    return status.runs.empty() && status.waiting.empty();
  });
}

}  // namespace support
