#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "testing/chooser.hpp"

namespace troupe::detail {

// After step number `step` of `player`, `next` runs instead of the usual one. Counting each
// player's own steps keeps a deviation meaningful when others are removed.
struct Deviation {
  PlayerId player = 0;
  std::uint32_t step = 0;
  PlayerId next = 0;
};

// The kinds of place at which a fault can be injected. Each switch that an execution meets has a
// site of its own, counted from `first_switch`.
// NOLINTNEXTLINE(performance-enum-size): there may be any number of switches.
enum class FaultSite : std::uint32_t { checkpoint, cluster_write, compensation, first_switch };

// A fault, at the place of its site that `player` passes as number `place`, from 0.
struct Injection {
  static constexpr std::uint32_t faults_per_site = 1'000'000;

  // `variant` says which exception or Mishap it is.
  [[nodiscard]] static Injection at(FaultSite site, PlayerId player, std::uint32_t place,
                                    std::uint32_t variant) noexcept {
    return {player, place, (static_cast<std::uint32_t>(site) * faults_per_site) + variant};
  }
  [[nodiscard]] FaultSite site() const noexcept { return FaultSite{fault / faults_per_site}; }
  [[nodiscard]] std::uint32_t variant() const noexcept { return fault % faults_per_site; }

  PlayerId player = 0;  // 0 for a time when every player waits.
  std::uint32_t place = 0;
  std::uint32_t fault = 0;

  auto operator<=>(const Injection&) const = default;
};

// All that is needed to repeat an execution. As text: `v1-c512-3.12.4-f2.5.0`, which is a version,
// a check on the execution's course, and then deviations and injections.
struct ReplayToken {
  std::optional<std::uint16_t> check;
  std::vector<Deviation> deviations;
  std::vector<Injection> injections;

  // Throws UsageError.
  [[nodiscard]] static ReplayToken parse(std::string_view text);
  [[nodiscard]] std::string text() const;
};

}  // namespace troupe::detail
