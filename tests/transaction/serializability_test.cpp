#include "support/count.hpp"
#include "support/mixed_workload.hpp"

namespace {

using namespace support;

TEST(Serializability, NestedTransactionsAndRunsOverEveryTypeReplayInTimestampOrder) {
  unsigned seed = 0;
  everywhere(
      [&] {
        MixedWorkload workload;
        workload.run(++seed);
        EXPECT_EQ(workload.contents(), workload.replay());
      },
      count_from("TROUPE_RANDOM_HISTORIES", 1000) / 2);
}

}  // namespace
