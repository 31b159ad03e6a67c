#pragma once

#include <cstdint>

namespace support {

// Builds two competing interactions from the seed, with nested runs, handlers, retries, guards,
// deadlines, shields, faults and outside stops. Plays them, and checks what must always hold.
void play_random_program(std::uint64_t seed);

}  // namespace support
