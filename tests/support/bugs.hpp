#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <troupe/testing/explore.hpp>
#include <vector>

// Programs of several shapes, each with one bug, by which the explorer's strategies are judged.
namespace support {

struct HiddenBug {
  std::string name;
  // Throws, or hangs, under the wrong schedule; but never if it is told that it is mended.
  std::function<void(bool mended)> program;
  std::string symptom;  // Part of the failure's message.
};

[[nodiscard]] std::vector<HiddenBug> hidden_bugs();

// How many schedules it takes to meet the bug, if that is within `options.schedules`.
[[nodiscard]] std::optional<std::uint64_t> schedules_to_find(
    const HiddenBug& bug, const troupe::testing::ExploreOptions& options);

}  // namespace support
