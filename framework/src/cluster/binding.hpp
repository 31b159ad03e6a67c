#pragma once

#include "cluster/wire.hpp"
#include "interaction/engine.hpp"

namespace troupe::cluster::detail {

// An interaction that a node has bound. Immutable.
struct Bound {
  // Throws UsageError if it cannot be played across nodes.
  Bound(const Script& its_script, std::vector<Carrier> its_carriers);

  // Throws UsageError if the channel was not named.
  [[nodiscard]] const Carrier& carrier_of(const ChannelId& channel) const;

  Script script;
  std::vector<Carrier> carriers;
  Definition definition;
  Shape shape;
  std::string shape_bytes;
};

// The first thing in which two differ, or nothing.
[[nodiscard]] std::string difference(const Definition& own, const Definition& other);

}  // namespace troupe::cluster::detail
