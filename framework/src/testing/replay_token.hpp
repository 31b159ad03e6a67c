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

// At its checkpoint number `checkpoint`, from 0, `player` throws one of the injected exceptions.
// For a mishap, that number counts its writes for a node instead.
struct Injection {
  static constexpr std::uint32_t first_mishap = 1'000'000;
  [[nodiscard]] bool is_mishap() const noexcept { return exception >= first_mishap; }

  PlayerId player = 0;
  std::uint32_t checkpoint = 0;
  std::uint32_t exception = 0;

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
