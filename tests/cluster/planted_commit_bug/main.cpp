// The library with one bug planted in its commit. Prints what the explorer finds.

#include <iostream>
#include <troupe/log.hpp>

#include "cluster/three_banks.hpp"
#include "cluster/vote.hpp"

// A node in doubt takes it that the others have committed whenever it finds them gone from the log.
std::optional<std::uint64_t> troupe::cluster::detail::decision_on(const Vote& vote,
                                                                  const std::string& node,
                                                                  const Replica& replica) {
  const auto found = replica.decisions().find({vote.run, node});
  if (found != replica.decisions().end()) return found->second.timestamp;
  return replica.members().empty() ? std::optional<std::uint64_t>{1} : std::nullopt;
}

int main() {
  troupe::set_log_level(troupe::LogLevel::off);
  const troupe::testing::Exploration exploration = support::explore_three_banks(false, 2000, 1);
  std::cout << exploration << '\n';
  return exploration ? 0 : 1;
}
