#include "random_program.hpp"

#include <cstdlib>

#include "support/worlds.hpp"

namespace {

using namespace support;

// TROUPE_RANDOM_PROGRAMS sets a longer run.
int programs() {
  const char* const wanted =
      std::getenv("TROUPE_RANDOM_PROGRAMS");  // NOLINT(concurrency-mt-unsafe)
  return wanted != nullptr ? std::stoi(wanted) : 2000;
}

TEST(RandomPrograms, KeepEveryPromiseUnderSeededSchedules) {
  std::uint64_t seed = 0;
  simulated([&] { play_random_program(seed++); }, programs());
}

TEST(RandomPrograms, KeepEveryPromiseOnRealWorkersAndThreads) {
  std::uint64_t seed = 0;
  everywhere(
      [&] {
        for (int i = 0; i < programs() / 20; ++i) play_random_program(seed++);
      },
      0);
}

}  // namespace
