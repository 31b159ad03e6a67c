#pragma once

#include <cstdint>

namespace bottling {

// What one or more simulated shifts came to.
struct Tally {
  std::int64_t good = 0;
  std::int64_t rejected = 0;
  std::int64_t rinses = 0;
  std::int64_t holds = 0;
  std::int64_t stops = 0;
  std::int64_t aborts = 0;
  std::int64_t answers = 0;
};

// Simulates a shift in which parts break, the door opens and commands come at random, under the
// schedule of that seed, and then has the machine complete its crates. Throws if the plant sees a
// violation, the machine hangs, or a bottle is unaccounted for.
void try_a_shift(std::uint64_t seed, Tally& tally);

}  // namespace bottling
