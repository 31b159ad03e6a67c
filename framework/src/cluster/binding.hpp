#pragma once

#include "cluster/wire.hpp"
#include "interaction/script.hpp"

namespace troupe::cluster::detail {

// An interaction that a node has bound. Immutable.
struct Bound {
  // Throws UsageError if it cannot be played across nodes.
  Bound(const Script& unbound, std::vector<Carrier> its_carriers);
  // For one that was never bound, but is played inside a run that was. Only players of that `site`
  // meet in it, and `number` tells it from the site's others.
  Bound(std::shared_ptr<const Script> unbound, Site site, std::uint64_t number);

  // Throws UsageError if the channel was not named.
  [[nodiscard]] const Carrier& carrier_of(const ChannelId& channel) const;

  std::shared_ptr<const Script> script;
  Site only_site = 0;
  std::vector<Carrier> carriers;
  Definition definition;
  std::string shape_bytes;
};

// The first thing in which two differ, or nothing.
[[nodiscard]] std::string difference(const Definition& own, const Definition& other);

}  // namespace troupe::cluster::detail
