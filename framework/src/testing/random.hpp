#pragma once

#include <cstddef>
#include <cstdint>
#include <random>

namespace troupe::detail {

// The standard fixes this engine's output, as it does not that of a distribution or a shuffle.
using Random = std::minstd_rand;

[[nodiscard]] inline Random seeded_random(std::uint64_t seed, std::uint64_t stream) {
  std::seed_seq sequence{seed, seed >> 32U, stream};
  return Random{sequence};
}

// From 0 to one less than `count`, which must not be 0.
[[nodiscard]] inline std::size_t draw_below(std::size_t count, Random& random) {
  return count == 1 ? 0 : random() % count;
}

template <class List>
[[nodiscard]] const auto& draw_from(const List& list, Random& random) {
  return list[draw_below(list.size(), random)];
}

// Folds `value` into a hash.
[[nodiscard]] constexpr std::uint64_t hash_with(std::uint64_t hash, std::uint64_t value) noexcept {
  const std::uint64_t product = (hash + value + 1) * 0x9e3779b97f4a7c15U;
  return product ^ (product >> 29U);
}

}  // namespace troupe::detail
