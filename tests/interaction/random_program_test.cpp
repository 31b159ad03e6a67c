#include "random_program.hpp"

#include "support/count.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;

int programs() { return count_from("TROUPE_RANDOM_PROGRAMS", 2000); }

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
