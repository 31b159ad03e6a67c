#pragma once

#include <optional>
#include <span>
#include <string>

#include "runtime/simulator.hpp"
#include "testing/execution.hpp"
#include "troupe/testing/explore.hpp"

namespace troupe::detail {

// How many different faults `options` ask for at each place of the site. May be 0.
[[nodiscard]] std::uint32_t variants_at(FaultSite site, const testing::ExploreOptions& options);

// Counts the places that one execution passes, and injects the faults that are due there.
class FaultInjector {
 public:
  FaultInjector(const testing::ExploreOptions& options, std::span<const Injection> injections,
                Execution& execution) noexcept
      : options_{options}, injections_{injections}, execution_{execution} {}

  // These two are those of a Simulator.
  void at_checkpoint(const PlayerState& player);
  [[nodiscard]] std::optional<Mishap> at_cluster_write(const PlayerState& player);

  // For a caller that counts the places of its sites itself.
  [[nodiscard]] std::span<const Injection> injections() const noexcept { return injections_; }
  [[nodiscard]] std::vector<std::uint32_t>& places_of(FaultSite site);
  // For one that has been injected.
  void note(const Injection& injection, const std::string& what);

 private:
  // Returns the fault that is due at the player's next place of the site, if any is.
  [[nodiscard]] const Injection* pass(FaultSite site, PlayerId player);
  [[nodiscard]] std::optional<FaultSite> site_of_checkpoint(const PlayerState& player) const;

  const testing::ExploreOptions& options_;
  const std::span<const Injection> injections_;
  Execution& execution_;
};

}  // namespace troupe::detail
